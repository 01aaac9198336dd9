#!/usr/bin/env bash
# Score lattices in Kaldi's way, then with sclite. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" score "$@"
