#!/usr/bin/env bash
# Replace <eps> by #0 on the input side of a printed FST. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util eps2disambig "$@"
