#!/usr/bin/env bash
# Sort and filter a data directory. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" fix-data-dir "$@"
