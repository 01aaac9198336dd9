"""Making one model of several."""

import logging
from pathlib import Path
from typing import Annotated

from pyhmm.errors import InputError
from pyhmm.methods.duration.combine import combine
from pyhmm.methods.scenes.ensemble import as_scenes
from pyhmm.model.directory import (
    is_adapted,
    load_alignment_model,
    load_model,
    replacing_model,
    save_model,
)
from pyhmm.steps.framework.options import OutputOptions
from pyhmm.steps.framework.outputs import MODEL
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@step(OutputOptions, writes={"out": MODEL})
def combine_parallel(
    exp: Annotated[list[Path], "model directories, ours or Kaldi's"],
    out: Annotated[Path, "directory for the combined model"],
    options: OutputOptions,
) -> Path:
    """Put models of the same phones and front end in parallel, phone by phone. Returns `out`."""
    if len(exp) < 2:
        raise InputError("there is nothing to combine; give two models or more, then the output")
    homes = [path.parent if path.is_file() else path for path in exp]
    if out.resolve() in [home.resolve() for home in homes]:
        raise InputError("the output would replace one of the models; name another", out)
    if any(out.glob("ali.*.gz")):  # most likely a trained model, and the output was left out
        problem = "holds alignments, which would not fit the combined model"
        raise InputError(f"{problem}; name a new directory last, for the output", out)
    models = [load_model(path) for path in exp]
    adapted = list(map(is_adapted, exp))
    if len(set(adapted)) > 1:
        problem = f"is speaker-adapted, and {homes[adapted.index(False)]} is not"
        raise InputError(f"{problem}; train both on the same features", homes[adapted.index(True)])
    model = combine(models, exp)
    unadapted = None
    if all(adapted):
        unadapted = combine(list(map(load_alignment_model, exp, models)), homes)
    with replacing_model(out) as place:
        save_model(place, model, unadapted)
    log.info("%s has %d states and %d Gaussians", out, model.num_states, len(model.gaussians))
    return out


@step(OutputOptions, writes={"out": MODEL})
def multiplex_models(
    exp: Annotated[list[Path], "model directories; each becomes a scene"],
    out: Annotated[Path, "directory for the joint model"],
    options: OutputOptions,
) -> Path:
    """Join models that differ only in their densities, so that one search decodes them all.

    Returns `out`.
    """
    if len({path.resolve() for path in exp}) < len(exp):
        raise InputError("a model is given twice; give each once")
    models = {path: load_model(path) for path in exp}
    aligners = {path: load_alignment_model(path, model) for path, model in models.items()}
    has_aligners = any(aligners[path] is not model for path, model in models.items())
    save_model(out, as_scenes(models), as_scenes(aligners) if has_aligners else None)
    return out
