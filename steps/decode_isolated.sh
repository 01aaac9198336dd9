#!/usr/bin/env bash
# Recognise isolated words. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" decode-isolated "$@"
