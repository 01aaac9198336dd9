#!/usr/bin/env bash
# Move the words of a CTM from utterances to their files and channels. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util convert_ctm "$@"
