#!/usr/bin/env bash
# Divide lines evenly among files. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util split_scp "$@"
