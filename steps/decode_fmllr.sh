#!/usr/bin/env bash
# Decode with speaker adaptation. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" decode-fmllr "$@"
