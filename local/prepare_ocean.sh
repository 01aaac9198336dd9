#!/usr/bin/env bash
# Prepare speechocean762. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-ocean "$@"
