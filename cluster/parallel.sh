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

if [[ $# -lt 4 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 N DIR count|equiv|qbf FILE... [OPTION...]" >&2
  exit 2
fi
count=$1 dir=$2 jobs=${JOBS:-$(getconf _NPROCESSORS_ONLN)}
shift 2
mkdir -p "$dir"
[[ -n ${SHARDS:-} ]] || rm -f "$dir"/shard-*.json

# Shards that run side by side share what one run would take by default.
[[ " $*" == *" --threads"* ]] || set -- "$@" --threads 1
if [[ " $*" != *" --memory"* ]]; then
  whole=$(echo 'p cnf 0 0' | "$terrace" count - --json --stats | sed -E 's/.*"memory_budget":([0-9]+).*/\1/')
  set -- "$@" --memory $((whole / jobs))
fi

numbers() {
  tr , '\n' <<<"${SHARDS:-1-$count}" | while IFS=- read -r first last; do seq "$first" "${last:-$first}"; done
}
# A failure is left to the merge, which says what to run again.
# shellcheck disable=SC2016
numbers | parallel --jobs "$jobs" --quote sh -c 'exec "$@" >"$0"' "$dir/shard-{}.json" \
  "$terrace" "$@" --shard "{}/$count" || true
exec "$terrace" merge "$dir"/shard-*.json
