#!/usr/bin/env bash
# Runs a config as a Slurm array, with a merge that waits for every shard.
#
#   configs/slurm/submit.sh CONFIG OUT SHARDS [sbatch options ...]
#   configs/slurm/submit.sh run.yaml results 50 --cpus-per-task 4 --mem 4G --time 1:00:00
#
# sled must be on the PATH, and OUT on a file system that all nodes share. If a shard fails or runs out of time, the
# merge is cancelled: submit again, and finished work is reused.
set -euo pipefail
config=$1 out=$2 shards=$3
shift 3
mkdir -p "$out/logs"

array=$(sbatch --parsable --job-name sled --array "1-$shards" --requeue --output "$out/logs/shard-%a.log" "$@" \
  /dev/stdin "$config" "$out" "$shards" <<'SCRIPT'
#!/usr/bin/env bash
exec sled run --config "$1" --out "$2" --shard "$SLURM_ARRAY_TASK_ID/$3"
SCRIPT
)

sbatch --job-name sled-merge --dependency "afterok:${array%%;*}" --kill-on-invalid-dep yes \
  --output "$out/logs/merge.log" "$@" /dev/stdin "$out" <<'SCRIPT'
#!/usr/bin/env bash
exec sled merge "$1"
SCRIPT
