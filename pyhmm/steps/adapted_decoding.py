"""The step that decodes with a speaker-adapted model."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.graph.decoding import read_graph_dir
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import checked_aligner, load_alignment_model, load_model
from pyhmm.model.model import Model
from pyhmm.search.recognise import Recogniser, write_lattices
from pyhmm.steps.decoding import SearchOptions
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import OptionalPath, option
from pyhmm.steps.framework.outputs import DECODE
from pyhmm.steps.framework.step import step
from pyhmm.steps.training.options import AdaptationOptions
from pyhmm.train.adaptation.lattices import TwoPasses, estimate_transforms
from pyhmm.train.archives import write_transforms

log = logging.getLogger(__name__)
_POSTERIOR_BEAM = 4.0


@dataclass(frozen=True, kw_only=True)
class AdaptedSearchOptions(SearchOptions, AdaptationOptions):
    first_beam: float = option(10.0, "beam of the passes that adapt", checks.positive_number)
    first_max_active: int = option(2000, "most states that they keep in a frame", checks.positive)
    alignment_model: OptionalPath = option(
        None, "model of the first pass (default: final.alimdl)", checks.optional_path
    )
    adapt_model: OptionalPath = option(
        None, "model that the transforms are for (default: final.mdl)", checks.optional_path
    )
    final_model: OptionalPath = option(
        None, "model of the last pass (default: final.mdl)", checks.optional_path
    )
    si_dir: OptionalPath = option(
        None, "decode directory that serves as the first pass", checks.optional_path
    )
    max_fmllr_jobs: int = option(25, "most jobs that estimate transforms", checks.positive)
    silence_weight: float = option(0.01)


def first_pass_of(decode: Path) -> Path:
    return Path(f"{decode}.si")


@step(
    AdaptedSearchOptions, writes={"decode": DECODE}, log=lambda call: call.decode / "log/decode.log"
)
def decode_fmllr(
    graph: Annotated[Path, "graph directory"],
    data: Annotated[Path, "data directory with features"],
    decode: Annotated[Path, "directory for the lattices, inside the model directory"],
    options: AdaptedSearchOptions,
) -> Path:
    """Decode with the speaker-adapted model of the directory above `decode`.

    A first pass without adaptation goes to `decode` + ".si". Each speaker's transform is estimated
    from it, and again from a second pass. The last pass writes the lattices.
    Unlike the script, it does not go on to score them: `score` does. Returns `decode`.
    """
    exp = decode.parent
    model = load_model(options.adapt_model or exp)
    final = _final_model(exp, model, options)
    aligner = _alignment_model(options.alignment_model or exp, model)
    source = FeatureSource(DataDir.read(data), model.front_end, model.dim)
    network, start = read_graph_dir(graph, model)
    search = options.search(model, graph)
    narrow = search.pruning._replace(beam=options.first_beam, max_active=options.first_max_active)
    quick = replace(search, pruning=narrow)

    first = options.si_dir or first_pass_of(decode)
    if options.si_dir:
        _compare_trees(first.parent, model)
    else:
        unadapted = Recogniser(aligner, network, start, quick)
        write_lattices(first, unadapted, source, options.nj, options.num_threads)

    passes = TwoPasses(
        source=source,
        first_lattices=job_archives(first, "lat", "decode without adaptation first"),
        aligner=aligner,
        model=model,
        recogniser=Recogniser(model, network, start, replace(quick, lattice_beam=_POSTERIOR_BEAM)),
        acoustic_scale=options.acwt,
        silence=Lang.read(graph).silence,
        options=options.fmllr(),
    )
    jobs = min(options.nj, options.max_fmllr_jobs)
    adapted = source.with_transforms(estimate_transforms(passes, jobs, options.num_threads))
    write_transforms(decode, adapted, options.nj)

    last = Recogniser(final, network, start, options.search(final, graph))
    write_lattices(decode, last, adapted, options.nj, options.num_threads)
    return decode


def _alignment_model(path: Path, model: Model) -> Model:
    if path.is_dir():
        return load_alignment_model(path, model)
    return checked_aligner(load_model(path), model, path)


def _final_model(exp: Path, model: Model, options: AdaptedSearchOptions) -> Model:
    if options.final_model == options.adapt_model:
        return model
    final = load_model(options.final_model or exp)
    if not _same_tree(final, model):
        raise InputError("--final-model and --adapt-model have different trees; use one tree")
    if final.dim != model.dim:
        raise InputError("--final-model and --adapt-model differ in dimension; use one front end")
    return final


def _same_tree(one: Model, other: Model) -> bool:
    return np.array_equal(one.transitions.slots, other.transitions.slots)


def _compare_trees(exp: Path, model: Model) -> None:
    """Only a warning, since lattices need not be of the model that lies above them."""
    if (exp / "final.mdl").exists() and not _same_tree(load_model(exp), model):
        log.warning("%s has another tree: if it made --si-dir, the transforms will be wrong", exp)
