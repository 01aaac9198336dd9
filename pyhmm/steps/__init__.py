"""The recipe in Python: one function a step, with directories in and out.

A function does what the script of the same name does, and writes the same files. Options are
keywords, with `_` for `-`; `help(pyhmm.steps.train_mono)` lists them. Bad input raises
`pyhmm.InputError`. Steps use threads themselves, so those of one process run one at a time.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would slow every command
if TYPE_CHECKING:
    from pyhmm.steps.alignment import align_fmllr as align_fmllr
    from pyhmm.steps.alignment import align_si as align_si
    from pyhmm.steps.combining import combine_parallel as combine_parallel
    from pyhmm.steps.combining import multiplex_models as multiplex_models
    from pyhmm.steps.duration import train_duration as train_duration
    from pyhmm.steps.fdsss import split_features as split_features
    from pyhmm.steps.fdsss import train_fdsss as train_fdsss
    from pyhmm.steps.mixture import train_mixture as train_mixture
    from pyhmm.steps.monophones import train_mono as train_mono
    from pyhmm.steps.reestimation import reestimate as reestimate
    from pyhmm.steps.scenes import acc_scene_stats as acc_scene_stats
    from pyhmm.steps.scenes import build_scene_tree as build_scene_tree
    from pyhmm.steps.scenes import tie_substates as tie_substates
    from pyhmm.steps.scenes import train_scenes as train_scenes
    from pyhmm.steps.sss import split_states as split_states
    from pyhmm.steps.sss import train_sss as train_sss
    from pyhmm.steps.triphones import train_deltas as train_deltas
    from pyhmm.steps.triphones import train_lda_mllt as train_lda_mllt
    from pyhmm.steps.triphones import train_sat as train_sat

# The module of each step, which is imported on first use. None may have the name of a step.
_HOMES = {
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
