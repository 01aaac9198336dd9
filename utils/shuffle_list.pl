#!/usr/bin/env bash
# Put lines in a random order that the seed decides. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util shuffle_list "$@"
