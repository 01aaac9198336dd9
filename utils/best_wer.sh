#!/usr/bin/env bash
# Print the best of the result lines on standard input.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" best-wer "$@"
