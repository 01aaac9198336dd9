#!/usr/bin/env bash
# Score lattices over LM weights and penalties. Run it without arguments for its usage.
[ -f path.sh ] && . ./path.sh
exec pyhmm --as "$0" score-kaldi "$@"
