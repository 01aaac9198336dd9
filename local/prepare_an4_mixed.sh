#!/usr/bin/env bash
# Prepare AN4 with noise drawn for each utterance. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-an4-mixed "$@"
