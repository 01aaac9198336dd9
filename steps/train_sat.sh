#!/usr/bin/env bash
# Train speaker-adapted triphones. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" train-sat "$@"
