"""What the exporting commands share."""

from pathlib import Path

from pyhmm.model.directory import load_alignment_model, load_model
from pyhmm.model.model import Model


def home_of(exp: Path) -> Path:
    """A directory's final model stands for the directory. Any other file stands alone."""
    return exp.parent if exp.name in ("final.mdl", "final.hmm") else exp


def load_models(exp: Path) -> tuple[Model, Model | None]:
    """The model, and its alignment model if it is speaker-adapted."""
    model = load_model(exp)
    unadapted = load_alignment_model(exp, model)
    return model, None if unadapted is model else unadapted
