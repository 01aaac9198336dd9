#!/usr/bin/env bash
# Remove the arcs of a printed FST that carry one of the listed words. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util remove_oovs "$@"
