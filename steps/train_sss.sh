#!/usr/bin/env bash
# Train multi-path hidden Markov networks by successive state splitting.
#
# usage: steps/train_sss.sh [OPTIONS] <data> <lang> <ali> <exp>
#   --domains "a b"    any of context, time and environment (default: all three)
#   --tags "a b"       utterance tags that define the environments (default: gender)
#   --hold SPAN        a path keeps its environment over the utterance or phone (default: utterance)
#   --num-states N     most states (default: as many as the source model has)
#   --num-gauss G      Gaussians in all (default: as many as the source model has)
#   --split-opts "..." options of growth, such as the limits and the criterion: see pyhmm train-sss
#   --train-opts "..." options of training
#   --cmd LAUNCHER     job launcher (default: run.pl)
#   --config FILE      sets these options
set -eo pipefail
[ -f path.sh ] && . ./path.sh

# The defaults are declared in pyhmm/steps/sss.py.
# shellcheck disable=SC2034  # split_options reads two of them
domains=all tags='' hold='' num_states='' num_gauss='' split_opts='' train_opts='' cmd=run.pl
. "$(dirname -- "$(readlink -f -- "$0")")/../utils/step_options.sh"
[ $# -eq 4 ] || usage
declare -a splitting training
split_options split_opts splitting
split_options train_opts training

[ "$domains" = all ] || splitting+=(--domains "$domains")
exec pyhmm train-sss --cmd "$cmd" --tags "$tags" ${hold:+--hold "$hold"} \
  ${num_states:+--num-states "$num_states"} ${num_gauss:+--num-gauss "$num_gauss"} \
  "${splitting[@]}" "${training[@]}" "$@"
