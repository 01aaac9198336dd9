#!/usr/bin/env bash
# Add an HTK grammar or network to a lang directory. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" format-htk-grammar "$@"
