#!/usr/bin/env bash
# Make a lang directory from a dictionary. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-lang "$@"
