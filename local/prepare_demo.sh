#!/usr/bin/env bash
# Synthesise the demo corpus. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-demo "$@"
