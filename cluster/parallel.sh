#!/usr/bin/env bash
# Runs a job as N shards with GNU parallel, and ends with the job's answer and exit code.
#
#   cluster/parallel.sh N DIR count big.cnf
#
#   SHARDS    only these, such as 1-3,7; the others in DIR stay
#   TERRACE   the command [terrace]
#   JOBS      shards at a time [one for each processor]
#   PARALLEL  as for parallel, such as "--sshlogin a,b --workdir ."; those machines must see DIR and the input
set -euo pipefail
terrace=${TERRACE:-terrace}

count=${1:-} dir=${2:-} jobs=${JOBS:-$(getconf _NPROCESSORS_ONLN)}
if [[ $# -lt 4 || ! "$count $jobs" =~ ^[1-9][0-9]*\ [1-9][0-9]*$ ]]; then
  echo "usage: [JOBS=NUMBER] $0 N DIR count|equiv|qbf FILE... [OPTION...]" >&2
  exit 2
fi
shift 2
# Any other code would pass for an answer.
trap 'exit 2' ERR
parallel --version >/dev/null
json=$([[ " $* " != *" --json "* ]] || echo --json)

# Shards that run side by side share what one run would take by default.
[[ " $*" == *" --threads"* ]] || set -- "$@" --threads 1
if [[ " $*" != *" --memory"* ]]; then
  whole=$(echo 'p cnf 0 0' | "$terrace" count - --json --stats | sed -E 's/.*"memory_budget":([0-9]+).*/\1/')
  share=$((whole / (jobs < count ? jobs : count))) least=$((8 << 20))
  set -- "$@" --memory $((share > least ? share : least))
fi

commands() {
  tr , '\n' <<<"${SHARDS:-1-$count}" | while IFS=- read -r first last; do
    for number in $(seq "$first" "${last:-$first}"); do
      printf '%q ' "$terrace" "$@" --shard "$number/$count"
      printf '>%q\n' "$dir/shard-$number.json"
    done
  done
}
mkdir -p "$dir"
[[ -n ${SHARDS:-} ]] || rm -f "$dir"/shard-*.json
# A failure is left to the merge, which says what to run again.
commands "$@" | PARALLEL_SHELL=$BASH parallel --jobs "$jobs" || true
exec "$terrace" merge "$dir"/shard-*.json ${json:+"$json"}
