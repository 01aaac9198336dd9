# shellcheck shell=bash disable=SC2154  # the settings are run.sh's
# What run.sh does with each trained model.

for_each() {
  local action=$1 model
  for model in "${@:2}"; do "$action" "$model"; done
}

make_graph() {
  utils/mkgraph.sh data/lang_test "$1" "$1/graph"
}

decode() {
  for set in dev test; do
    steps/decode.sh --nj "$nj" --cmd "$decode_cmd" --skip-scoring true "${decode_options[@]}" \
      "$1/graph" "data/$set" "$1/decode_$set"
  done
}

# Keeps sclite's table of the test set, or the line on how to get sclite.
score() {
  local/score.sh "${score_options[@]}" data/dev "$1/graph" "$1/decode_dev"
  local/score.sh "${score_options[@]}" --settings-from "$1/decode_dev" --show true \
    data/test "$1/graph" "$1/decode_test" >"$1/decode_test/sclite_table"
}

evaluate() {
  make_graph "$1"
  decode "$1"
  score "$1"
}

# Write RESULTS: a row for each model, then sclite's table of the tied triphones.
compare() {
  {
    echo
    [ "$corpus" != demo ] || echo "The demo is synthetic: its error rates say nothing of real speech."
    pyhmm results "$@"
    echo
    cat exp/tri1/decode_test/sclite_table
  } >RESULTS.tmp
  mv RESULTS.tmp RESULTS
}

export_model() {
  local out=export/${1##*/}
  steps/export_kaldi.sh data/lang_test "$1" "$out/kaldi"
  steps/export_htk.sh data/lang_test "$1" "$out/htk"
}
