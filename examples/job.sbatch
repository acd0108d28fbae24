#!/bin/bash
#SBATCH --job-name=tessera
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=8
#SBATCH --time=01:00:00
#SBATCH --requeue
# For GPUs, add --gpus-per-node=2: each rank on a node takes its own.

# Submit this from the project's folder, with tessera and Open MPI on the PATH. A job that is requeued, or submitted
# again, continues from its checkpoint.
set -euo pipefail
out=cluster-run
launch=(mpirun -n "$SLURM_NTASKS" --bind-to none tessera)

if [ -f "$out/checkpoint.tessera" ]; then
  "${launch[@]}" resume "$out" --threads "$SLURM_CPUS_PER_TASK"
else
  "${launch[@]}" fit "sids74 ~ offset(log(births74)) + nonwhite74 + bym2(id)" --family poisson \
    --data examples/ncsids.csv --graph examples/ncsids.geojson \
    --chains $((8 * SLURM_NTASKS)) --threads "$SLURM_CPUS_PER_TASK" --out "$out"
fi
