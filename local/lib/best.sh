# shellcheck shell=bash disable=SC2154  # the settings are run.sh's
# Stacking the methods that help on dev. Test is decoded only once the choice is made.

# Those that learn new states come first, since they would discard paths and scenes.
stacking_order=(sss fdsss mixture duration scenes)

dev_error() {
  awk '{ print $2 }' "$1/decode_dev/scoring_kaldi/best_wer"
}

# is_below A B [FACTOR]: whether model A's dev error is below FACTOR times model B's.
is_below() {
  awk -v a="$(dev_error "$1")" -v b="$(dev_error "$2")" -v f="${3:-1}" 'BEGIN { exit !(a < f * b) }'
}

# offer STEP SOURCE MODEL: make MODEL the best so far if it beats it, and note that in the table.
offer() {
  local kept=no
  if [ -z "$best" ] || is_below "$3" "$best"; then best=$3 kept=yes; fi
  printf '%s\t%s\t%s\t%s\n' "$1" "$2" "$(dev_error "$3")" "$kept" >>exp/stack/stack.tsv
}

stack_methods() {
  local best='' method source model options
  mkdir -p exp/stack
  printf 'step\tsource\tdev error\tkept\n' >exp/stack/stack.tsv
  offer triphones exp/mono exp/tri1
  offer LDA+MLLT exp/tri1 exp/tri2
  offer SAT exp/tri2 exp/tri3
  for method in "${stacking_order[@]}"; do
    is_chosen "$method" || continue
    is_tested "$method" ||
      die "exp/$method is missing or out of date; run its stage, or leave it out of --methods"
    if is_below exp/tri1 "exp/$method" "$stack_margin"; then
      echo "$0: $method is not stacked: on its own it does much worse on dev than exp/tri1"
      continue
    fi
    source=$best model=exp/stack/$method
    if ! can_take "$method" "$source"; then continue; fi
    options=()
    # Splits in time are what helps, and they need states beyond those that the tree has.
    [ "$method" != sss ] || options=(--domains "context time" --num-states "$(more_states "$source")")
    train_method "$method" "$source" "$model" "${options[@]}"
    make_graph "$model"
    decode_set "$model" dev
    score_dev "$model"
    offer "$method" "$source" "$model"
  done
  rm -rf exp/best.tmp
  cp -RL "$best" exp/best.tmp
  rm -rf exp/best.tmp/decode_test* exp/best.tmp/candidates
  clear_best
  cp exp/stack/stack.tsv exp/best.tmp
  mv exp/best.tmp exp/best
}

# Of all names and contents in exp/best, bar the locks that any step leaves.
best_checksum() {
  find exp/best ! -name .lock -print -type f -exec cksum {} + | LC_ALL=C sort | cksum
}

record_best() {
  best_checksum >exp/stack/best.cksum
}

# Remove exp/best if it is as the last run left it. Otherwise it may hold the user's work.
clear_best() {
  if [[ -d exp/best && -f exp/stack/best.cksum && $(<exp/stack/best.cksum) == "$(best_checksum)" ]]; then
    rm -rf exp/best
  else
    set_aside exp/best
  fi
}

more_states() {
  pyhmm model-info "$1" | awk '$1 == "states" { print int(1.5 * $2) }'
}

# Scenes need mixtures, which a feature-dependent model lacks when its budget is small.
can_take() {
  [[ $1 != scenes || $2 != */fdsss ]]
}
