#!/usr/bin/env bash
# Keep the lines whose key is listed. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util filter_scp "$@"
