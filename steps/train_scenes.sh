#!/usr/bin/env bash
# Train a synchronous HMM: mixture weights and a feature transform for each speech scene.
#
# usage: steps/train_scenes.sh [OPTIONS] <data> <lang> <ali> <exp>
#   --tags "a b"       utterance tags to ask about (default: all; with none, scenes are discovered)
#   --discover BOOL    cluster the utterances, even though they have tags (default: false)
#   --num-scenes K     most scenes (default: 18)
#   --questions FILE   your own questions, such as "snr <= 10", one a line
#   --min-gain G       log-likelihood that a split must gain
#   --tying-opts "..." options for pyhmm tie-substates
#   --train-opts "..." options for pyhmm reestimate; "--transform-iters 0" gives the paper's model
#   --cmd LAUNCHER     job launcher (default: run.pl)
#   --config FILE      sets these options
set -eo pipefail
[ -f path.sh ] && . ./path.sh

# The defaults are declared in pyhmm/steps/scenes.py.
# shellcheck disable=SC2034  # split_options reads two of them
tags='' discover='' num_scenes='' questions='' min_gain='' tying_opts='' train_opts='' cmd=run.pl
. "$(dirname -- "$(readlink -f -- "$0")")/../utils/step_options.sh"
[ $# -eq 4 ] || usage
data=$1 lang=$2 ali=$3 exp=$4
declare -a tying training
split_options tying_opts tying
split_options train_opts training
lock_directory "$exp"

pyhmm acc-scene-stats --cmd "$cmd" --tags "$tags" ${discover:+--discover "$discover"} \
  ${num_scenes:+--clusters "$num_scenes"} "$data" "$lang" "$ali" "$exp/start/scenes.stats"
pyhmm build-scene-tree ${num_scenes:+--num-scenes "$num_scenes"} ${questions:+--questions "$questions"} \
  ${min_gain:+--min-gain "$min_gain"} "$exp/start/scenes.stats" "$exp/start/scenes.xml"
pyhmm tie-substates "${tying[@]}" "$ali" "$exp/start/scenes.stats" "$exp/start/scenes.xml" "$exp/start"
pyhmm reestimate --method scenes --cmd "$cmd" --model "$exp/start" --utt2scene "$exp/start/utt2scene" \
  "${training[@]}" "$data" "$lang" "$ali" "$exp"
move_into "$exp" "$exp/start/scenes.xml"
