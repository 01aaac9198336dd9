#!/usr/bin/env bash
# Mix noise into a data directory. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" add-noise "$@"
