#!/usr/bin/env bash
# Runs one Kensa pipeline as a Slurm job array, a shard a task:
#
#     sbatch --array=1-8 shards.sh FOLDER 8 FILE... -p 'PIPELINE'
#     kensa merge FOLDER/*.kensa -o result.pat
#
# A shard appears whole or not at all. If a task dies, `kensa merge` names its number; submit the
# same line again with --array=NUMBER. Set KENSA if the binary is not on the tasks' PATH.
#
#SBATCH --job-name=kensa
#SBATCH --output=kensa-%A-%a.log
#SBATCH --requeue
set -euo pipefail

if [[ $# -lt 3 || -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "usage: sbatch --array=1-N shards.sh FOLDER N FILE... -p 'PIPELINE'" >&2
    exit 2
fi
folder=$1 count=$2 index=$SLURM_ARRAY_TASK_ID
shift 2
mkdir -p -- "$folder"
exec "${KENSA:-kensa}" run "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$index/$count" --output="design=$folder/$index.kensa"
