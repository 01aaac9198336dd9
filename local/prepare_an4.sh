#!/usr/bin/env bash
# Prepare CMU's AN4 corpus. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-an4 "$@"
