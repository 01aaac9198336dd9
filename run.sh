#!/usr/bin/env bash
# Train and score a recogniser, from audio to a table of error rates.
#
# usage: run.sh [OPTIONS]
#   --corpus NAME     demo (synthetic speech; the default), an4, an4-noisy, an4-mixed, libri,
#                     ocean, ru or prompts
#   --corpus-dir DIR  where the corpus is (default: Debian's place for ru and prompts; else download)
#   --noise-dir DIR   noise clips for an4-noisy and an4-mixed (default: noise, beside the corpus)
#   --lm-dir DIR      lexicon.txt and lm.arpa for libri (default: download LibriSpeech's)
#   --data DIR        your own Kaldi-style data, dict and LM, in place of --corpus
#   --features NAME   kaldi (Kaldi's MFCC; the default), htk-mfcc or htk-plp
#   --methods "a b"   any of scenes, sss, fdsss, duration and mixture, or none (default: all)
#   --encoding NAME   of your text files that are not UTF-8, such as cp1252
#   --work DIR        where everything is written (default: work/NAME, beside run.sh)
#   --stage N         start at this stage (its number or name), keeping what the earlier ones made
#   --stop-stage N    stop after this stage (its number or name)
#   --overwrite       also replace data and exports that you have written or edited
#   --nj N            number of threads (default: one a core, at most 8)
#
# The first run installs what it needs into .venv. PYHMM_ENV=DIR uses the installation
# whose command is DIR/bin/pyhmm instead. Settings are in conf/.
set -eo pipefail
root=$(CDPATH='' cd -- "$(dirname -- "$(readlink -f -- "$0")")" && pwd)
# shellcheck source=local/lib/stages.sh
. "$root/local/lib/stages.sh"
# shellcheck source=local/lib/evaluate.sh
. "$root/local/lib/evaluate.sh"
# shellcheck source=local/lib/best.sh
. "$root/local/lib/best.sh"

# To add a stage, declare it (name, the file that later ones need, summary) and define stage_NAME.
# Stages run in the work folder, with the variables of conf/default.conf and cmd.sh.
# shellcheck disable=SC2154
{
  declare_stage data data/local/lm.arpa "prepare the data sets, dictionary and language model"
  stage_data() {
    "local/prepare_${corpus//-/_}.sh" "${source_options[@]}" "${prepare_options[@]}" \
      "${overwrite[@]}" .
  }

  declare_stage lang data/lang_test/G.fst "compile the lexicon and the grammar"
  stage_lang() {
    utils/prepare_lang.sh "${lang_options[@]}" data/local/dict "<UNK>" data/local/lang data/lang
    utils/format_lm.sh data/lang data/local/lm.arpa data/local/dict/lexicon.txt data/lang_test
  }

  declare_stage features data/test/cmvn.scp "compute features and each speaker's CMVN statistics"
  stage_features() {
    local make=(steps/make_mfcc.sh) config=conf/$features.conf
    if [ "$features" != kaldi ]; then
      [ -f "$config" ] || cp "$root/conf/htk/${features#htk-}.conf" "$config"
      make=(steps/make_htk_feats.sh --htk-config "$config")
    fi
    echo "$features" >conf/features
    for set in train dev test; do
      "${make[@]}" --nj "$nj" --cmd "$train_cmd" "data/$set"
      steps/compute_cmvn_stats.sh "data/$set"
    done
  }

  declare_stage monophones exp/mono/final.mdl "train monophones from a flat start"
  stage_monophones() {
    local set=data/train
    if [ "$mono_utterances" != all ]; then
      set=data/train_short
      utils/subset_data_dir.sh --shortest data/train "$mono_utterances" "$set"
    fi
    steps/train_mono.sh --nj "$nj" --cmd "$train_cmd" "${cmvn_options[@]}" "${mono_options[@]}" \
      "$set" data/lang exp/mono
  }

  declare_stage triphones exp/tri1/final.mdl "align, and train triphones tied by a decision tree"
  stage_triphones() {
    steps/align_si.sh --nj "$nj" --cmd "$train_cmd" data/train data/lang exp/mono exp/mono_ali
    steps/train_deltas.sh --cmd "$train_cmd" "${cmvn_options[@]}" "${triphone_options[@]}" \
      "$leaves" "$gaussians" data/train data/lang exp/mono_ali exp/tri1
  }

  declare_stage graph exp/tri1/graph/HCLG.fst "build the decoding graphs"
  stage_graph() { for_each make_graph exp/mono exp/tri1; }

  declare_stage decode exp/tri1/decode_test/lat.1.gz "decode dev and test into lattices"
  stage_decode() { for_each decode exp/mono exp/tri1; }

  declare_stage score RESULTS "choose the LM weight and penalty on dev, and score test with them"
  stage_score() {
    for_each score exp/mono exp/tri1
    compare
  }

  declare_stage scenes '' "train and test scene weights"
  stage_scenes() { try_method scenes; }

  declare_stage sss '' "train and test multi-path nets"
  stage_sss() { try_method sss; }

  declare_stage fdsss '' "train and test a net a feature"
  stage_fdsss() { try_method fdsss; }

  declare_stage export '' "write the models so far for Kaldi and for HTK"
  stage_export() {
    for_each export_method scenes sss fdsss
    export_model exp/tri1
  }

  declare_stage duration '' "select paths by duration, test and export them"
  stage_duration() {
    try_method duration
    export_method duration
  }

  declare_stage mixture '' "train, test and export phonemic mixture HMMs"
  stage_mixture() {
    try_method mixture
    export_method mixture
    if is_chosen mixture && ((${#isolated_options[@]})); then
      steps/decode_isolated.sh --nj "$nj" --cmd "$decode_cmd" "${isolated_options[@]}" \
        data/lang exp/mixture data/test exp/mixture/isolated_test
    fi
  }

  declare_stage lda exp/tri2/decode_test/sclite_table "train and test on LDA+MLLT features"
  stage_lda() {
    steps/train_lda_mllt.sh --cmd "$train_cmd" "${cmvn_options[@]}" "${lda_options[@]}" \
      "$leaves" "$gaussians" data/train data/lang exp/tri1 exp/tri2
    evaluate exp/tri2
  }

  declare_stage sat exp/tri3/decode_test/sclite_table "train and test with speaker adaptation"
  stage_sat() {
    steps/train_sat.sh --cmd "$train_cmd" "${sat_options[@]}" \
      "$leaves" "$gaussians" data/train data/lang exp/tri2 exp/tri3
    evaluate exp/tri3
  }

  declare_stage best export/best/htk/config "stack the methods that help on dev; test and export"
  stage_best() {
    stack_methods
    decode_set exp/best test
    score_test exp/best
    record_best
    compare
    export_model exp/best
  }
}

parse_arguments "$@"
run_stages
if [[ " ${stage_names[*]:0:stop_stage} " == *" score "* ]]; then
  write_report
  show_summary
fi
