#!/usr/bin/env bash
# Prepare isolated words from telephone prompts. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-prompts "$@"
