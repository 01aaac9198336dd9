#!/usr/bin/env bash
# List the problems in a data directory. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" validate-data-dir "$@"
