#!/usr/bin/env bash
# Train multi-path hidden Markov networks by successive state splitting.
#
# usage: steps/train_sss.sh [OPTIONS] <data> <lang> <ali> <exp>
#   --domains "a b"    any of context, time and environment (default: all three)
#   --tags "a b"       utterance tags that define the environments (default: gender)
#   --num-states N     most states (default: as many as the source model has)
#   --num-gauss G      Gaussians in all (default: as many as the source model has)
#   --split-opts "..." options for pyhmm split-states, such as the limits and the criterion
#   --train-opts "..." options for pyhmm reestimate
#   --cmd LAUNCHER     job launcher (default: run.pl)
#   --config FILE      sets these options
set -eo pipefail
[ -f path.sh ] && . ./path.sh

# The defaults are declared in pyhmm/steps/sss.py.
# shellcheck disable=SC2034  # split_options reads two of them
domains=all tags='' num_states='' num_gauss='' split_opts='' train_opts='' cmd=run.pl
. "$(dirname -- "$(readlink -f -- "$0")")/../utils/step_options.sh"
[ $# -eq 4 ] || usage
data=$1 lang=$2 ali=$3 exp=$4
declare -a splitting training
split_options split_opts splitting
split_options train_opts training
lock_directory "$exp"

[ "$domains" = all ] || splitting+=(--domains "$domains")
pyhmm split-states --cmd "$cmd" --tags "$tags" ${num_states:+--num-states "$num_states"} \
  "${splitting[@]}" "$data" "$lang" "$ali" "$exp/start"
pyhmm reestimate --method sss --cmd "$cmd" --model "$exp/start" \
  ${num_gauss:+--totgauss "$num_gauss"} "${training[@]}" "$data" "$lang" "$ali" "$exp"
mkdir -p "$exp/nets"
rm -f "$exp"/nets/*.svg
mv "$exp/start/nets"/*.svg "$exp/nets"
rm -r "$exp/start/nets"
move_into "$exp" "$exp/start/hmnet.xml"
