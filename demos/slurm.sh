#!/usr/bin/env bash
# Run a case over as many time slots as it needs. From the project's folder:
#
#   sbatch demos/slurm.sh demos/pressuremeter.toml results/long
#
# That uses the MPI of ./launch. With the cluster's own DOLFINx and MPI, activate their
# environment and add the word srun:
#
#   sbatch demos/slurm.sh demos/pressuremeter.toml results/long srun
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

summary() { cat "$out/summary.json" 2>/dev/null; }
earlier_summary=$(summary)

# Either signal makes the solver finish its step, write a checkpoint and stop. Each launcher
# passes on only one: srun kills its tasks on SIGTERM, and MPICH's mpirun dies of SIGUSR2.
case ${3:-mpirun} in
mpirun) launcher=(./launch mpirun -n "$SLURM_NTASKS") stop=TERM ;;
srun) launcher=(srun) stop=USR2 ;;
*) echo "the launcher must be mpirun or srun, not $3" >&2; exit 2 ;;
esac

# --resume also starts a run, so the first slot and the later ones use the same command.
"${launcher[@]}" unsat run "$case_file" --out "$out" --resume &
solver=$!

trap 'time_is_up=true; kill -"$stop" "$solver"' USR1
wait "$solver"
status=$?

if $time_is_up; then
    wait "$solver"  # the signal cut the first wait short
    status=$?
    # A solver that was still starting wrote no summary, and would get no further next time.
    if [[ $(summary) != "$earlier_summary" && $(summary) == *'"status": "interrupted"'* ]]; then
        scontrol requeue "$SLURM_JOB_ID"
    fi
fi
exit "$status"
