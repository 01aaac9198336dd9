#!/usr/bin/env bash
# Replace each field by what follows it in a map. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util apply_map "$@"
