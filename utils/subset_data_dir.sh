#!/usr/bin/env bash
# Copy part of a data directory. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" subset-data-dir "$@"
