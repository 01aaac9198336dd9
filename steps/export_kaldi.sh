#!/usr/bin/env bash
# Write a model for Kaldi. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" export-kaldi "$@"
