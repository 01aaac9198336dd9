#!/usr/bin/env bash
# Prepare your own data, dictionary and LM. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-own "$@"
