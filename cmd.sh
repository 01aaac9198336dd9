# shellcheck shell=bash
# The job launchers of run.sh. run.pl works on this machine; any other launcher of Kaldi's
# kind, with its options, is given each step as one job.
export train_cmd=run.pl
export decode_cmd=run.pl
