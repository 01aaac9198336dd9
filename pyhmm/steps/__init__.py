"""The recipe in Python: one function a step, with directories in and out.

A function does what the script of the same name does, and writes the same files. Options are
keywords, with `_` for `-`; `help(pyhmm.steps.train_mono)` lists them. Bad input raises
`pyhmm.InputError`. Steps use threads themselves, so those of one process run one at a time.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would slow every command
if TYPE_CHECKING:
    from pyhmm.steps.adapted_decoding import decode_fmllr as decode_fmllr
    from pyhmm.steps.alignment import align_fmllr as align_fmllr
    from pyhmm.steps.alignment import align_si as align_si
    from pyhmm.steps.combining import combine_parallel as combine_parallel
    from pyhmm.steps.combining import multiplex_models as multiplex_models
    from pyhmm.steps.data_dirs import copy_data_dir as copy_data_dir
    from pyhmm.steps.data_dirs import fix_data_dir as fix_data_dir
    from pyhmm.steps.data_dirs import split_data as split_data
    from pyhmm.steps.data_dirs import validate_data_dir as validate_data_dir
    from pyhmm.steps.data_selection import combine_data as combine_data
    from pyhmm.steps.data_selection import subset_data_dir as subset_data_dir
    from pyhmm.steps.decoding import decode as decode
    from pyhmm.steps.duration import train_duration as train_duration
    from pyhmm.steps.exports import export_htk as export_htk
    from pyhmm.steps.exports import export_kaldi as export_kaldi
    from pyhmm.steps.fdsss import split_features as split_features
    from pyhmm.steps.fdsss import train_fdsss as train_fdsss
    from pyhmm.steps.features import compute_cmvn_stats as compute_cmvn_stats
    from pyhmm.steps.features import make_fbank as make_fbank
    from pyhmm.steps.features import make_htk_feats as make_htk_feats
    from pyhmm.steps.features import make_mfcc as make_mfcc
    from pyhmm.steps.graphs import mkgraph as mkgraph
    from pyhmm.steps.imports import import_htk as import_htk
    from pyhmm.steps.isolated_words import decode_isolated as decode_isolated
    from pyhmm.steps.lang import format_htk_grammar as format_htk_grammar
    from pyhmm.steps.lang import format_lm as format_lm
    from pyhmm.steps.lang import prepare_lang as prepare_lang
    from pyhmm.steps.mixture import train_mixture as train_mixture
    from pyhmm.steps.monophones import train_mono as train_mono
    from pyhmm.steps.ngrams import estimate_ngram as estimate_ngram
    from pyhmm.steps.nist_scoring import score as score
    from pyhmm.steps.oracle import OracleResult as OracleResult
    from pyhmm.steps.oracle import oracle_wer as oracle_wer
    from pyhmm.steps.reestimation import reestimate as reestimate
    from pyhmm.steps.reports import report as report
    from pyhmm.steps.rescoring import lmrescore as lmrescore
    from pyhmm.steps.scenes import acc_scene_stats as acc_scene_stats
    from pyhmm.steps.scenes import build_scene_tree as build_scene_tree
    from pyhmm.steps.scenes import tie_substates as tie_substates
    from pyhmm.steps.scenes import train_scenes as train_scenes
    from pyhmm.steps.scoring import ScoreResult as ScoreResult
    from pyhmm.steps.scoring import score_kaldi as score_kaldi
    from pyhmm.steps.sss import split_states as split_states
    from pyhmm.steps.sss import train_sss as train_sss
    from pyhmm.steps.triphones import train_deltas as train_deltas
    from pyhmm.steps.triphones import train_lda_mllt as train_lda_mllt
    from pyhmm.steps.triphones import train_sat as train_sat
    from pyhmm.steps.word_times import get_ctm as get_ctm
    from pyhmm.steps.word_times import get_train_ctm as get_train_ctm

# The module of each step, which is imported on first use. None may have the name of a step.
_HOMES = {
    "make_mfcc": "features",
    "make_fbank": "features",
    "make_htk_feats": "features",
    "compute_cmvn_stats": "features",
    "validate_data_dir": "data_dirs",
    "fix_data_dir": "data_dirs",
    "copy_data_dir": "data_dirs",
    "split_data": "data_dirs",
    "subset_data_dir": "data_selection",
    "combine_data": "data_selection",
    "prepare_lang": "lang",
    "format_lm": "lang",
    "format_htk_grammar": "lang",
    "estimate_ngram": "ngrams",
    "mkgraph": "graphs",
    "decode": "decoding",
    "decode_fmllr": "adapted_decoding",
    "decode_isolated": "isolated_words",
    "score_kaldi": "scoring",
    "ScoreResult": "scoring",
    "score": "nist_scoring",
    "get_ctm": "word_times",
    "get_train_ctm": "word_times",
    "lmrescore": "rescoring",
    "oracle_wer": "oracle",
    "OracleResult": "oracle",
    "export_kaldi": "exports",
    "export_htk": "exports",
    "import_htk": "imports",
    "report": "reports",
    "train_mono": "monophones",
    "align_si": "alignment",
    "align_fmllr": "alignment",
    "train_deltas": "triphones",
    "train_lda_mllt": "triphones",
    "train_sat": "triphones",
    "reestimate": "reestimation",
    "combine_parallel": "combining",
    "multiplex_models": "combining",
    "train_scenes": "scenes",
    "acc_scene_stats": "scenes",
    "build_scene_tree": "scenes",
    "tie_substates": "scenes",
    "train_sss": "sss",
    "split_states": "sss",
    "train_fdsss": "fdsss",
    "split_features": "fdsss",
    "train_duration": "duration",
    "train_mixture": "mixture",
}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # so that a type checker reports a misspelt step

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pyhmm.steps' has no attribute {name!r}")
        return getattr(import_module(f"pyhmm.steps.{_HOMES[name]}"), name)
