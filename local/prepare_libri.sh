#!/usr/bin/env bash
# Prepare five hours of LibriSpeech. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-libri "$@"
