#!/usr/bin/env bash
# Replace symbols by their numbers. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util sym2int "$@"
