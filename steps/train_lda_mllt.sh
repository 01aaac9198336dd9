#!/usr/bin/env bash
# Train triphones on LDA+MLLT features. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" train-lda-mllt "$@"
