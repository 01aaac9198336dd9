"""What the exporting commands share."""

from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.model.directory import is_adapted, load_model
from pyhmm.model.model import Model


def home_of(exp: Path) -> Path:
    """A directory's final model stands for the directory. Any other file stands alone."""
    return exp.parent if exp.name in ("final.mdl", "final.hmm") else exp


def load_models(exp: Path) -> tuple[Model, Model | None]:
    """The model, and its alignment model if it is speaker-adapted."""
    model, home = load_model(exp), home_of(exp)
    if not is_adapted(home):
        return model, None
    unadapted = load_model(home / "final.alimdl")
    if not np.array_equal(unadapted.transitions.slots, model.transitions.slots):
        problem = "its tree is not that of final.mdl"
        raise InputError(f"{problem}; use the two files of one training", home / "final.alimdl")
    return model, unadapted
