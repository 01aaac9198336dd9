#!/usr/bin/env bash
# Rescore lattices with another language model. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" lmrescore "$@"
