#!/usr/bin/env bash
# Compute each speaker's CMVN statistics. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" compute-cmvn-stats "$@"
