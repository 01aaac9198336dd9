# shellcheck shell=bash
# The job launchers of run.sh. run.pl uses threads on this machine. For a cluster give, say,
# "slurm.pl --mem 2G", or your own launcher of Kaldi's kind. See docs/how-to/jobs.md.
export train_cmd=run.pl
export decode_cmd=run.pl
