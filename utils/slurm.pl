#!/usr/bin/env bash
# Run jobs as a Slurm job array, each with a log. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util slurm "$@"
