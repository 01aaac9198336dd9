#!/usr/bin/env bash
# Compute MFCC features. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" make-mfcc "$@"
