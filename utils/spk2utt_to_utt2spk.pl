#!/usr/bin/env bash
# List each utterance's speaker. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util spk2utt_to_utt2spk "$@"
