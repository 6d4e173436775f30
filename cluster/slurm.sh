#!/usr/bin/env bash
# Submits a job as an array of N shards, and a merge that starts when they have all ended.
#
#   cluster/slurm.sh N DIR count big.cnf
#
# The answer goes to DIR/answer, its exit code to DIR/exit-code, and errors to DIR/*.log.
# The nodes must see DIR and the input.
#   SHARDS    only these, such as 1-3,7; the others in DIR stay
#   TERRACE   the command [terrace]
#   SBATCH_*  as for sbatch, such as SBATCH_PARTITION, SBATCH_TIMELIMIT and SBATCH_MEM_PER_NODE
#   CPUS      processors for each shard
set -euo pipefail
terrace=${TERRACE:-terrace}

# Slurm runs this same file for each shard and for the merge.
case ${1:-} in
--as-shard)
  count=$2 dir=$3
  shift 3
  exec "$terrace" "$@" --shard "$SLURM_ARRAY_TASK_ID/$count" >"$dir/shard-$SLURM_ARRAY_TASK_ID.json"
  ;;
--as-merge)
  code=0
  "$terrace" merge "$2"/shard-*.json "${@:3}" >"$2/answer" || code=$?
  echo "$code" >"$2/exit-code"
  exit "$code"
  ;;
esac

if [[ $# -lt 4 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 N DIR count|equiv|qbf FILE... [OPTION...]" >&2
  exit 2
fi
count=$1 dir=$2
shift 2
# Any other code would pass for an answer.
trap 'exit 2' ERR
shards=(--job-name terrace --array "${SHARDS:-1-$count}" ${CPUS:+--cpus-per-task "$CPUS"}
  --output "$dir/shard-%a.log" "$0" --as-shard "$count" "$dir" "$@")
json=$([[ " $* " != *" --json "* ]] || echo --json)

# Older results go only once it is clear that Slurm takes the job.
mkdir -p "$dir"
refusal=$(sbatch --test-only "${shards[@]}" 2>&1) || { echo "$refusal" >&2 && false; }
rm -f "$dir/answer" "$dir/exit-code"
[[ -n ${SHARDS:-} ]] || rm -f "$dir"/shard-*.json

submit() {
  # On a federation, the job's number is followed by the cluster's name.
  sbatch --parsable --export ALL --requeue "$@" | cut -d ';' -f 1
}
array=$(submit "${shards[@]}")
# Also after a failure, since the merge says what to run again.
merge=$(submit --job-name terrace-merge --dependency "afterany:$array" \
  --output "$dir/merge.log" "$0" --as-merge "$dir" ${json:+"$json"})
echo "shards: job $array, merge: job $merge"
