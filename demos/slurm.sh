#!/usr/bin/env bash
# Run a case over as many time slots as it needs. From the project's folder:
#
#   sbatch demos/slurm.sh demos/pressuremeter.toml results/long
#
#SBATCH --job-name=unsat
#SBATCH --nodes=1
#SBATCH --ntasks=16
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
# Warn this script ten minutes before the limit: allow for one step and one checkpoint.
#SBATCH --signal=B:USR1@600
set -u

case_file=$1
out=$2
time_is_up=false

# --resume also starts a run, so the first slot and the later ones use the same command.
# With the cluster's own DOLFINx and MPI, use srun in place of ./launch mpirun.
./launch mpirun -n "$SLURM_NTASKS" unsat run "$case_file" --out "$out" --resume &
solver=$!

# On SIGTERM the solver finishes its step, writes a checkpoint and stops.
trap 'time_is_up=true; kill -TERM "$solver"' USR1
wait "$solver"
status=$?

if $time_is_up; then
    wait "$solver"  # the signal cut the first wait short
    status=$?
    if grep -qs '"status": "interrupted"' "$out/summary.json"; then
        scontrol requeue "$SLURM_JOB_ID"
    fi
fi
exit "$status"
