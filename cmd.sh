# shellcheck shell=bash
# Where jobs run: run.py on this machine, slurm.py on Slurm, queue.py on Grid Engine, or the full
# path of Kaldi's own run.pl, slurm.pl or queue.pl. Change the first line to move to a cluster,
# for example to "slurm.py --mem 4G". See docs/cluster.md.
export train_cmd="run.py"
export decode_cmd="$train_cmd"
export cuda_cmd="$train_cmd" # networks; add --gpu 1 to have a GPU set aside for each job
