#!/usr/bin/env bash
# Prepare AN4 with added noise. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-an4-noisy "$@"
