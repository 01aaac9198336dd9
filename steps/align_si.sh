#!/usr/bin/env bash
# Align transcripts to speech. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" align-si "$@"
