#!/usr/bin/env bash
# Train a model whose features are tied apart, by feature-dependent successive state splitting.
#
# usage: steps/train_fdsss.sh [OPTIONS] <data> <lang> <ali> <exp>
#   --type TYPE        sync, async, or vector for the ML-SSS baseline (default: sync)
#   --num-params N     most means and variances (default: by the data for sync, else 10400)
#   --max-length S     states of each phone (default: 3)
#   --split-opts "..." options for pyhmm split-features
#   --train-opts "..." options for pyhmm reestimate
#   --cmd LAUNCHER     job launcher (default: run.pl)
#   --config FILE      sets these options
set -eo pipefail
[ -f path.sh ] && . ./path.sh

# The defaults are declared in pyhmm/steps/fdsss.py.
# shellcheck disable=SC2034  # split_options reads two of them
type='' num_params='' max_length='' split_opts='' train_opts='' cmd=run.pl
. "$(dirname -- "$(readlink -f -- "$0")")/../utils/step_options.sh"
[ $# -eq 4 ] || usage
data=$1 lang=$2 ali=$3 exp=$4
declare -a splitting training
split_options split_opts splitting
split_options train_opts training
lock_directory "$exp"

pyhmm split-features --cmd "$cmd" ${type:+--type "$type"} \
  ${num_params:+--num-params "$num_params"} ${max_length:+--max-length "$max_length"} \
  "${splitting[@]}" "$data" "$lang" "$ali" "$exp/start"
pyhmm reestimate --method fdsss --cmd "$cmd" --model "$exp/start" "${training[@]}" \
  "$data" "$lang" "$ali" "$exp"
pyhmm model-info --features true "$exp" >"$exp/features.tmp"
mv "$exp/features.tmp" "$exp/features.tsv"
