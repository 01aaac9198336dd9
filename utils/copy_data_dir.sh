#!/usr/bin/env bash
# Copy a data directory. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" copy-data-dir "$@"
