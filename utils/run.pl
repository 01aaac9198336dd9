#!/usr/bin/env bash
# Run jobs on this machine, each with a log. See --help.
command -v pyhmm >/dev/null || { [ -f path.sh ] && . ./path.sh >&2; }
exec pyhmm --as "$0" util run "$@"
