#!/usr/bin/env bash
# Submits a job as an array of N shards, and a merge that starts when they have all ended.
#
#   cluster/slurm.sh N DIR count big.cnf
#
# The answer goes to DIR/answer, and its exit code to DIR/exit-code. The nodes must see DIR and the input.
#   SHARDS    only these, such as 1-3,7; the others in DIR stay
#   TERRACE   the command [terrace]
#   SBATCH_*  as for sbatch, such as SBATCH_PARTITION, SBATCH_TIMELIMIT and SBATCH_MEM_PER_NODE
#   CPUS      processors for each shard [1]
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
  "$terrace" merge "$2"/shard-*.json >"$2/answer" 2>&1 || code=$?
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
mkdir -p "$dir"
rm -f "$dir/answer" "$dir/exit-code"
[[ -n ${SHARDS:-} ]] || rm -f "$dir"/shard-*.json

submit() {
  # On a federation, the job's number is followed by the cluster's name.
  sbatch --parsable --export ALL --requeue "$@" | cut -d ';' -f 1
}
array=$(submit --job-name terrace --array "${SHARDS:-1-$count}" --cpus-per-task "${CPUS:-1}" \
  --output "$dir/shard-%a.log" "$0" --as-shard "$count" "$dir" "$@")
# Also after a failure, since the merge says what to run again.
merge=$(submit --job-name terrace-merge --dependency "afterany:$array" \
  --output "$dir/merge.log" "$0" --as-merge "$dir")
echo "shards: job $array, merge: job $merge"
