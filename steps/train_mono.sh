#!/usr/bin/env bash
# Train monophones from a flat start. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" train-mono "$@"
