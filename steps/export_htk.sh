#!/usr/bin/env bash
# Write a model for HTK. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" export-htk "$@"
