#!/usr/bin/env bash
# Replace numbers by their symbols. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util int2sym "$@"
