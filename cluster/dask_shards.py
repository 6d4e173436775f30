"""Runs a job as N shards on Dask, and ends with the job's answer and exit code.

    python cluster/dask_shards.py 16 count big.cnf
    python cluster/dask_shards.py --scheduler tcp://head:8786 64 equiv a.aig b.aig

The workers must have the command (`terrace`, or what TERRACE names) and see the input.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence

# Python's own exit code for an exception is 1, which would mean "different".
BAD_USAGE = 2
RETRIES = 2

try:
    from distributed import Client, get_worker
except ImportError:
    if __name__ != "__main__":
        raise
    print("error: this needs Dask: pip install distributed", file=sys.stderr)
    sys.exit(BAD_USAGE)


def run_shard(command: Sequence[str], folder: str, shard: str) -> bytes:
    """What one shard prints. It takes one thread, and its share of half the worker's memory."""
    worker = get_worker()
    defaults = {"--threads": 1}
    if limit := worker.memory_manager.memory_limit:
        defaults["--memory"] = limit // 2 // worker.state.nthreads
    given = {word.partition("=")[0] for word in command}
    options = [f"{name}={value}" for name, value in defaults.items() if name not in given]
    done = subprocess.run(
        [*command, *options, "--shard", shard], cwd=folder, stdout=subprocess.PIPE, check=False
    )
    # A shard that was killed is worth another try. One that failed has said why, for the merge.
    if done.returncode < 0:
        done.check_returncode()
    return done.stdout


def run_job(client: Client, count: int, job: Sequence[str]) -> subprocess.CompletedProcess[bytes]:
    """The merge of `count` shards of `job`, which is the command line after `terrace`."""
    terrace = os.environ.get("TERRACE", "terrace")
    futures = [
        client.submit(
            run_shard, [terrace, *job], os.getcwd(), f"{k}/{count}", retries=RETRIES, pure=False
        )
        for k in range(1, count + 1)
    ]
    outputs = client.gather(futures, errors="skip")
    merge = [terrace, "merge", "-", *(["--json"] if "--json" in job else [])]
    return subprocess.run(merge, input=b"".join(outputs), capture_output=True, check=False)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--scheduler", help="its address [default: a cluster on this machine]")
    parser.add_argument("count", metavar="N", type=int, help="the number of shards")
    parser.add_argument("job", nargs=argparse.REMAINDER, help="the command line after `terrace`")
    arguments = parser.parse_args()
    scheduler = arguments.scheduler
    try:
        with Client(scheduler) if scheduler else Client(dashboard_address=None) as client:
            merged = run_job(client, arguments.count, arguments.job)
    except Exception as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_USAGE
    sys.stdout.buffer.write(merged.stdout)
    sys.stderr.buffer.write(merged.stderr)
    return merged.returncode


if __name__ == "__main__":
    sys.exit(main())
