#!/usr/bin/env bash
# Split a data directory into parts. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" split-data "$@"
