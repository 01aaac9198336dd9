#!/usr/bin/env bash
# Read an HTK system. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" import-htk "$@"
