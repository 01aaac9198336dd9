#!/usr/bin/env bash
# Keep a number of lines, spread over the file. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util subset_scp "$@"
