#!/usr/bin/env bash
# Submit from the tnbound folder, with its environment active: sbatch benchmarks/scaling.sbatch
# For PBS: qsub benchmarks/scaling.sbatch
#SBATCH --job-name=tnbound-scaling
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=32G
#SBATCH --time=04:00:00
#PBS -N tnbound-scaling
#PBS -l select=1:ncpus=16:mem=32gb
#PBS -l walltime=04:00:00
#PBS -V
set -euo pipefail

cd "${SLURM_SUBMIT_DIR:-${PBS_O_WORKDIR:-.}}"
export TNBOUND_BENCH_OUT="benchmarks/results/${SLURM_JOB_ID:-${PBS_JOBID:-local}}"

python benchmarks/scaling.py n 100 200 400 800 1600 3200 6400
python benchmarks/scaling.py bond 16 32 64 128 256
python benchmarks/scaling.py workers
