# shellcheck shell=bash disable=SC2154  # the settings are run.sh's
# What run.sh does with each model.

for_each() {
  local action=$1 model
  for model in "${@:2}"; do "$action" "$model"; done
}

# train_method METHOD SOURCE MODEL [OPTION...]: the settings override these options.
train_method() {
  local name="${1/scenes/scene}_options[@]" dev=()
  [ "$1" != duration ] || dev=(--dev data/dev)
  "steps/train_$1.sh" --cmd "$train_cmd" "${dev[@]}" "${@:4}" "${!name}" \
    data/train data/lang "$2" "$3"
}

make_graph() {
  utils/mkgraph.sh data/lang_test "$1" "$1/graph"
}

decode_set() {
  local step=steps/decode.sh
  [ ! -f "$1/final.alimdl" ] || step=steps/decode_fmllr.sh
  "$step" --nj "$nj" --cmd "$decode_cmd" --skip-scoring true "${decode_options[@]}" \
    "$1/graph" "data/$2" "$1/decode_$2"
}

decode() {
  decode_set "$1" dev
  decode_set "$1" test
}

score_dev() {
  local/score.sh "${score_options[@]}" data/dev "$1/graph" "$1/decode_dev"
}

# Keeps sclite's table of the test set, or the line on how to get sclite.
score_test() {
  local/score.sh "${score_options[@]}" --settings-from "$1/decode_dev" --show true \
    data/test "$1/graph" "$1/decode_test" >"$1/decode_test/sclite_table.tmp"
  mv "$1/decode_test/sclite_table.tmp" "$1/decode_test/sclite_table"
}

score() {
  score_dev "$1"
  score_test "$1"
}

evaluate() {
  make_graph "$1"
  decode "$1"
  score "$1"
  compare
}

# Train a method from the tied triphones, if --methods has it.
try_method() {
  if is_chosen "$1"; then
    train_method "$1" exp/tri1 "exp/$1"
    evaluate "exp/$1"
  else
    echo "$0: skipped, as --methods does not have $1"
  fi
}

# Whether a model has test results, and none older than itself or than those of the stages that it
# follows: these may have had another language model or other settings since.
is_tested() {
  local table=exp/$1/decode_test/sclite_table before=tri1
  case $1 in
    tri3) before=tri2 ;;
    best) before=tri3 ;;
  esac
  [[ $table -nt exp/tri1/final.mdl && $table -nt exp/$1/final.mdl ]] &&
    [[ ! $table -ot exp/$before/decode_test/sclite_table ]] &&
    { [ "$before" = tri1 ] || is_tested "$before"; }
}

tested_models() {
  local name
  echo exp/mono exp/tri1
  for name in $methods tri2 tri3 best; do
    ! is_tested "$name" || echo "exp/$name"
  done
}

show_table() {
  echo
  [ "$corpus" != demo ] || echo "The demo is synthetic: its error rates say nothing of real speech."
  pyhmm results "$@"
}

# Write RESULTS: a row for each model, then sclite's table of the best, or of the tied triphones.
compare() {
  local models shown=exp/tri1
  read -rd '' -a models < <(tested_models) || true
  [ "${models[-1]}" != exp/best ] || shown=exp/best
  {
    show_table "${models[@]}"
    printf '\n%s:\n' "$shown"
    cat "$shown/decode_test/sclite_table"
  } >RESULTS.tmp
  mv RESULTS.tmp RESULTS
}

write_report() {
  local models
  read -rd '' -a models < <(tested_models) || true
  pyhmm report --out report.html "${models[@]}"
}

# The last words of a run. Until exp/best is made, the best model is the one that is best on dev.
show_summary() {
  local models model best
  read -rd '' -a models < <(tested_models) || true
  best=${models[-1]}
  if [ "$best" != exp/best ]; then
    for model in "${models[@]}"; do
      if is_below "$model" "$best"; then best=$model; fi
    done
  fi
  show_table "${models[@]}"
  echo
  echo "Best model on dev:  $work/$best"
  echo "Report:             $work/report.html"
  echo "Errors by speaker:  $work/RESULTS"
}

# Move a folder that may hold the user's work into .backup, under a number of its own.
set_aside() {
  local number=1
  [ -e "$1" ] || return 0
  while [ -e ".backup/$1.$number" ]; do ((++number)); done
  mkdir -p ".backup/${1%/*}"
  mv "$1" ".backup/$1.$number"
  echo "$0: the earlier $1 is now .backup/$1.$number"
}

export_model() {
  local out=export/${1##*/}
  # Without its record, nothing tells an earlier export from an edited one.
  [[ -e $out/htk/.pyhmm-written || -e $out/kaldi/.pyhmm-written ]] || set_aside "$out"
  if [[ $(pyhmm model-info "$1" | awk '$1 == "covariances" { print $3 }') == full ]]; then
    echo "$0: Kaldi cannot hold the full covariances of $1; give it pyhmm compute-likes' output"
    set_aside "$out/kaldi"
  else
    steps/export_kaldi.sh "${overwrite[@]}" data/lang_test "$1" "$out/kaldi"
  fi
  steps/export_htk.sh "${overwrite[@]}" data/lang_test "$1" "$out/htk"
}

export_method() {
  ! { is_chosen "$1" && is_tested "$1"; } || export_model "exp/$1"
}
