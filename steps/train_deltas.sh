#!/usr/bin/env bash
# Train tied triphones. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" train-deltas "$@"
