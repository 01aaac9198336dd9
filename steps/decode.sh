#!/usr/bin/env bash
# Decode into lattices. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" decode "$@"
