#!/usr/bin/env bash
# Train a synchronous HMM: one vector of mixture weights for each speech scene.
#
# usage: steps/train_scenes.sh [OPTIONS] <data> <lang> <ali> <exp>
#   --tags "a b"       utterance tags to ask about (default: all; with none, scenes are discovered)
#   --discover BOOL    cluster the utterances, even though they have tags (default: false)
#   --num-scenes K     most scenes (default: 18)
#   --questions FILE   your own questions, such as "snr <= 10", one a line
#   --min-gain G       log-likelihood that a split must gain
#   --tying-opts "..." options for pyhmm tie-substates
#   --train-opts "..." options for pyhmm reestimate
#   --cmd LAUNCHER     job launcher (default: run.pl)
#   --config FILE      sets these options
set -eo pipefail
[ -f path.sh ] && . ./path.sh

tags='' discover=false num_scenes=18 questions='' min_gain='' tying_opts='' train_opts='' cmd=run.pl
# shellcheck disable=SC2034  # parse_options.sh reads them
config='' help_message=$(sed -n '1d; /^#/!q; s/^# \{0,1\}//p' "$0")
. "$(dirname -- "$(readlink -f -- "$0")")/../utils/parse_options.sh"
[ $# -eq 4 ] || { echo "$help_message" >&2 && exit 2; }
data=$1 lang=$2 ali=$3 exp=$4

# xargs splits quoted options as the shell would, but runs nothing.
for option in tying_opts train_opts; do
  xargs true <<<"${!option}" 2>/dev/null ||
    { echo "$0: --${option/_/-} has a quote that is not closed; close it" >&2 && exit 1; }
done
mapfile -t tying < <(xargs -r printf '%s\n' <<<"$tying_opts")
mapfile -t training < <(xargs -r printf '%s\n' <<<"$train_opts")

pyhmm acc-scene-stats --cmd "$cmd" --tags "$tags" --discover "$discover" --clusters "$num_scenes" \
  "$data" "$lang" "$ali" "$exp/start/scenes.stats"
pyhmm build-scene-tree --num-scenes "$num_scenes" ${questions:+--questions "$questions"} \
  ${min_gain:+--min-gain "$min_gain"} "$exp/start/scenes.stats" "$exp/start/scenes.xml"
pyhmm tie-substates "${tying[@]}" "$ali" "$exp/start/scenes.stats" "$exp/start/scenes.xml" "$exp/start"
pyhmm reestimate --cmd "$cmd" --model "$exp/start" --utt2scene "$exp/start/utt2scene" \
  "${training[@]}" "$data" "$lang" "$ali" "$exp"
mv "$exp/start/scenes.xml" "$exp/scenes.xml"
