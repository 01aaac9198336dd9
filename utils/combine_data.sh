#!/usr/bin/env bash
# Join data directories. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" combine-data "$@"
