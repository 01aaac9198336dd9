#!/usr/bin/env bash
# List each speaker's utterances. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util utt2spk_to_spk2utt "$@"
