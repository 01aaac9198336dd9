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

# Leaves sclite's table of the test set in $sclite_table.
score() {
  local/score.sh "${score_options[@]}" data/dev "$1/graph" "$1/decode_dev"
  sclite_table=$(local/score.sh "${score_options[@]}" --settings-from "$1/decode_dev" \
    --show true data/test "$1/graph" "$1/decode_test")
}

evaluate() {
  make_graph "$1"
  decode "$1"
  score "$1"
}

# Write RESULTS: a row for each model, then sclite's table of the one scored last.
compare() {
  local results
  results=$(pyhmm results "$@")
  printf '\n%s\n' "$results" ${sclite_table:+"$sclite_table"} >RESULTS.tmp
  mv RESULTS.tmp RESULTS
}

export_model() {
  local out=export/${1##*/}
  steps/export_kaldi.sh data/lang_test "$1" "$out/kaldi"
  steps/export_htk.sh data/lang_test "$1" "$out/htk"
}
