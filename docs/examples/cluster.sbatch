#!/bin/sh
#SBATCH --job-name=mjd
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=01:00:00
#
# sbatch cluster.sbatch MATRIX TARGET COUNT
# Writes the COUNT eigenvalues nearest TARGET to mjd-JOBID.json. Load the MPI and SLEPc modules that mjd
# was built with before you submit, and have mjd on the PATH.
set -eu

srun mjd "$1" -eps_target "$2" -eps_nev "$3" -json >"mjd-$SLURM_JOB_ID.json"
