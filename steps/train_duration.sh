#!/usr/bin/env bash
# Train a multi-duration HMM. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" select-durations "$@"
