#!/usr/bin/env bash
# Replace <s> and </s> by <eps> in a printed FST. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util s2eps "$@"
