#!/usr/bin/env bash
# Train phonemic mixture HMMs. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" train-mixture "$@"
