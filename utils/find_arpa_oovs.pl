#!/usr/bin/env bash
# List the words of an ARPA model that a symbol table lacks. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util find_arpa_oovs "$@"
