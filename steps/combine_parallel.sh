#!/usr/bin/env bash
# Put models in parallel, phone by phone. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" combine-parallel "$@"
