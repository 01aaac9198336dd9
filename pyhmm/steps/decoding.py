"""The step that decodes into lattices, and the options of its search."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.graph.decoding import read_graph_dir
from pyhmm.graph.lang import Lang
from pyhmm.model.directory import files_in_doubt, is_adapted, load_model
from pyhmm.model.model import Model
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.recognise import DecodeOptions, Recogniser, write_lattices
from pyhmm.search.trellis import Pruning
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.options import JobOptions, OptionalPath, OutputOptions, option
from pyhmm.steps.framework.outputs import DECODE
from pyhmm.steps.framework.step import step

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SearchOptions(JobOptions, OutputOptions):
    beam: float = option(13.0, "search beam", checks.positive_number)
    lattice_beam: float = option(
        6.0, "how far behind the best a lattice path may be", checks.non_negative
    )
    max_active: int = option(7000, "most states kept in a frame", checks.positive)
    min_active: int = option(200, "fewest states kept in a frame", checks.positive)
    acwt: float = option(
        0.083333, "weight of the acoustic scores in pruning", checks.positive_number
    )
    scene_beam: float | None = option(
        None, "drop a scene this far behind (default: 100)", checks.non_negative
    )
    scene_shortlist: int = option(
        SceneSearch.shortlist, "of scenes with transforms, search so many", checks.positive
    )
    exact_scenes: bool = option(False, "search once for each scene, not all at once")
    switch_penalty: float | None = option(
        None, "let the scene switch between words, at this cost", checks.non_negative
    )
    num_threads: int = option(1, "threads for each job", checks.positive)

    def search(self, model: Model, graph: Path) -> DecodeOptions:
        pruning = Pruning(
            acoustic_scale=self.acwt,
            beam=self.beam,
            max_active=self.max_active,
            min_active=self.min_active,
        )
        return DecodeOptions(pruning, self.lattice_beam, self._scene_search(model, graph))

    def _scene_search(self, model: Model, graph: Path) -> SceneSearch | None:
        if model.states.num_scenes == 1:
            return None
        priors = model.states.scene_priors
        if self.switch_penalty is None:
            beam = SceneSearch.beam if self.scene_beam is None else self.scene_beam
            return SceneSearch(
                priors, beam=beam, exact=self.exact_scenes, shortlist=self.scene_shortlist
            )
        if self.exact_scenes or self.scene_beam is not None:
            cure = "leave out --exact-scenes and --scene-beam"
            raise InputError(f"--switch-penalty keeps all scenes open in one search; {cure}")
        starts = model.transitions.entering(_phones_that_start_words(graph))
        return SceneSearch(
            priors, beam=math.inf, switch_penalty=self.switch_penalty, word_starts=starts
        )


def _phones_that_start_words(graph: Path) -> list[int]:
    kinds = Lang.read(graph).word_boundary
    if kinds is None:
        cure = "prepare the lang directory with position-dependent phones"
        raise InputError(f"--switch-penalty needs phones that mark words; {cure}", graph)
    return [phone for phone, kind in kinds.items() if kind in ("begin", "singleton", "nonword")]


@dataclass(frozen=True, kw_only=True)
class OnePassOptions(SearchOptions):
    model: OptionalPath = option(None, "model file, in place of final.mdl", checks.optional_path)
    iter: str = option("final", "decode with ITER.mdl")
    transform_dir: OptionalPath = option(
        None, "directory of fMLLR transforms, trans.N", checks.optional_path
    )
    scene: str = option("", "decode in this scene alone")


@step(OnePassOptions, writes={"decode": DECODE}, log=lambda call: call.decode / "log/decode.log")
def decode(
    graph: Annotated[Path, "graph directory"],
    data: Annotated[Path, "data directory with features"],
    decode: Annotated[Path, "directory for the lattices, inside the model directory"],
    options: OnePassOptions,
) -> Path:
    """Decode a data directory into lattices, with the model of the directory above `decode`.

    Unlike the script, it does not go on to score them: `score` does. Returns `decode`.
    """
    model = _chosen_model(decode.parent, options)
    source = FeatureSource(DataDir.read(data), model.front_end, model.dim, options.transform_dir)
    search = options.search(model, graph)
    network, start = read_graph_dir(graph, model)
    recogniser = Recogniser(model, network, start, search)
    write_lattices(decode, recogniser, source, options.nj, options.num_threads)
    return decode


def _chosen_model(exp: Path, options: OnePassOptions) -> Model:
    path = options.model or (exp if options.iter in ("", "final") else exp / f"{options.iter}.mdl")
    model = load_model(path)
    if options.scene:
        model = model.in_scene(model.scene_number(options.scene, path))
    if options.transform_dir:
        return model
    if is_adapted(options.model or exp):
        log.warning("%s is speaker-adapted: use steps/decode_fmllr.sh, or --transform-dir", path)
    elif model.front_end.transform is not None and not options.model:
        _warn_of_doubts(files_in_doubt(exp, model), exp)
    return model


def _warn_of_doubts(files: list[str], exp: Path) -> None:
    """An LDA model away from its training's results may be a speaker-adapted one."""
    if files:
        cure = "copy any that its training left, and if it is SAT, use steps/decode_fmllr.sh"
        log.warning("%s came without %s; %s", exp, ", ".join(files), cure)
