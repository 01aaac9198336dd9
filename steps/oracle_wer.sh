#!/usr/bin/env bash
# Measure lattice depth and oracle error. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" oracle-wer "$@"
