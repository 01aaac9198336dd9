#!/usr/bin/env bash
# Prepare Russian phone recognition on festvox-ru. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" prepare-ru "$@"
