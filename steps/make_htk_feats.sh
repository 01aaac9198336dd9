#!/usr/bin/env bash
# Compute features as HTK does. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" make-htk-feats "$@"
