#!/usr/bin/env bash
# Compile the decoding graph. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" mkgraph "$@"
