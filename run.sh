#!/usr/bin/env bash
# Train and score a recogniser, from audio to sclite's table.
#
# usage: run.sh [OPTIONS]
#   --corpus NAME     demo (synthetic speech; the default), an4, an4-noisy or ru
#   --corpus-dir DIR  where the corpus is (default: download an4; Debian's place for ru)
#   --noise-dir DIR   noise clips for an4-noisy (default: noise, beside the corpus)
#   --data DIR        your own Kaldi-style data, dict and LM, in place of --corpus
#   --features NAME   kaldi (Kaldi's MFCC; the default), htk-mfcc or htk-plp
#   --work DIR        where everything is written (default: work/NAME, beside run.sh)
#   --stage N         start at this stage, keeping what the earlier ones made
#   --stop-stage N    stop after this stage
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

# To add a stage, declare it (name, a file that it leaves, summary) and define stage_NAME.
# Stages run in the work folder, with the variables of conf/default.conf and cmd.sh.
# shellcheck disable=SC2154
{
  declare_stage data data/local/lm.arpa "prepare the data sets, dictionary and language model"
  stage_data() {
    "local/prepare_${corpus//-/_}.sh" "${source_options[@]}" "${prepare_options[@]}" .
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
    steps/train_mono.sh --nj "$nj" --cmd "$train_cmd" "${mono_options[@]}" \
      data/train data/lang exp/mono
  }

  declare_stage triphones exp/tri1/final.mdl "align, and train triphones tied by a decision tree"
  stage_triphones() {
    steps/align_si.sh --nj "$nj" --cmd "$train_cmd" data/train data/lang exp/mono exp/mono_ali
    steps/train_deltas.sh --cmd "$train_cmd" "${triphone_options[@]}" "$leaves" "$gaussians" \
      data/train data/lang exp/mono_ali exp/tri1
  }

  declare_stage graph exp/tri1/graph/HCLG.fst "build the decoding graphs"
  stage_graph() { for_each make_graph exp/mono exp/tri1; }

  declare_stage decode exp/tri1/decode_test/lat.1.gz "decode dev and test into lattices"
  stage_decode() { for_each decode exp/mono exp/tri1; }

  declare_stage score RESULTS "choose the LM weight and penalty on dev, and score test with them"
  stage_score() {
    for_each score exp/mono exp/tri1
    compare exp/mono exp/tri1
  }

  declare_stage scenes exp/scenes/decode_test/scoring_kaldi/best_wer "train and test scene weights"
  stage_scenes() {
    steps/train_scenes.sh --cmd "$train_cmd" "${scene_options[@]}" \
      data/train data/lang exp/tri1 exp/scenes
    evaluate exp/scenes
    compare exp/mono exp/tri1 exp/scenes
  }

  declare_stage sss exp/sss/decode_test/scoring_kaldi/best_wer "train and test multi-path nets"
  stage_sss() {
    steps/train_sss.sh --cmd "$train_cmd" "${sss_options[@]}" data/train data/lang exp/tri1 exp/sss
    evaluate exp/sss
    compare exp/mono exp/tri1 exp/scenes exp/sss
  }

  declare_stage fdsss exp/fdsss/decode_test/scoring_kaldi/best_wer "train and test a net a feature"
  stage_fdsss() {
    steps/train_fdsss.sh --cmd "$train_cmd" "${fdsss_options[@]}" \
      data/train data/lang exp/tri1 exp/fdsss
    evaluate exp/fdsss
    compare exp/mono exp/tri1 exp/scenes exp/sss exp/fdsss
  }

  declare_stage export export/tri1/htk/config "write the models for Kaldi and for HTK"
  stage_export() { for_each export_model exp/scenes exp/sss exp/fdsss exp/tri1; }

  declare_stage duration exp/duration/decode_test/scoring_kaldi/best_wer "select paths by duration"
  stage_duration() {
    steps/train_duration.sh --cmd "$train_cmd" --dev data/dev "${duration_options[@]}" \
      data/train data/lang exp/tri1 exp/duration
    evaluate exp/duration
    compare exp/mono exp/tri1 exp/scenes exp/sss exp/fdsss exp/duration
    export_model exp/duration
  }

  declare_stage mixture export/mixture/htk/config "train and test phonemic mixture HMMs"
  stage_mixture() {
    steps/train_mixture.sh --cmd "$train_cmd" "${mixture_options[@]}" \
      data/train data/lang exp/tri1 exp/mixture
    evaluate exp/mixture
    compare exp/mono exp/tri1 exp/scenes exp/sss exp/fdsss exp/duration exp/mixture
    export_model exp/mixture
  }
}

parse_arguments "$@"
run_stages
if [[ " ${stage_names[*]:0:stop_stage} " == *" score "* ]]; then cat RESULTS; fi
