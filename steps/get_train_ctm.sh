#!/usr/bin/env bash
# Write the timed words of alignments. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" get-train-ctm "$@"
