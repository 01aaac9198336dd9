"""Decoding a data directory into `lat.N.gz`."""

import logging
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.corpus.data_dir import write_table
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.jobs import finish_archives
from pyhmm.formats.kaldi.lattice import encode_lattice
from pyhmm.formats.kaldi.table import table_writer
from pyhmm.graph.graph import Graph
from pyhmm.model.model import Model
from pyhmm.parallel import progress, thread_map
from pyhmm.search.multiplex import SceneSearch
from pyhmm.search.scorer import make_scorer
from pyhmm.search.searcher import Decoding, Searcher
from pyhmm.search.trellis import Pruning

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DecodeOptions:
    pruning: Pruning
    lattice_beam: float
    scenes: SceneSearch | None = None  # needed if the model has several


class Recogniser:
    """Threads may share one."""

    def __init__(self, model: Model, graph: Graph, start: int, options: DecodeOptions) -> None:
        self._scorer = make_scorer(model.gaussians, model.states)
        self.scene_names = model.states.scene_names
        self._graph, self._start, self._options = graph, start, options
        self._local = threading.local()

    def decode(self, source: FeatureSource, utterance: str) -> Decoding | None:
        found = self.decode_features(source.load(utterance))
        if found and found.lattice_beam < self._options.lattice_beam:
            log.debug("%s: the lattice beam was narrowed to %.2f", utterance, found.lattice_beam)
        return found

    def decode_features(self, features: Floats) -> Decoding | None:
        if not hasattr(self._local, "searcher"):
            self._local.searcher = Searcher(self._graph, self._scorer, self._options.scenes)
        if not len(features):
            return None
        rules = self._options.pruning, self._options.lattice_beam
        return self._local.searcher.decode(self._start, features, *rules)


def write_lattices(
    folder: Path, recogniser: Recogniser, source: FeatureSource, jobs: int, threads_each: int
) -> None:
    known = set(source.utterances)
    parts = [[u for u in part if u in known] for part in source.data.split(jobs)]
    utterances = [u for part in parts for u in part]
    decodings = thread_map(lambda u: recogniser.decode(source, u), utterances, jobs * threads_each)
    results = iter(progress(decodings, "decoding", len(utterances)))
    failed, unfinished = [u for u in source.data.utterances if u not in known], []
    scenes = {}
    for job, part in enumerate(parts, 1):
        with table_writer(folder / f"lat.{job}.gz", encode_lattice) as archive:
            for utterance, found in zip(part, results, strict=False):
                if found is None:
                    failed.append(utterance)
                    continue
                archive.write(utterance, found.lattice)
                scenes[utterance] = _describe(
                    found.scenes, recogniser.scene_names, source.frame_shift
                )
                unfinished += [] if found.reached_end else [utterance]
    finish_archives(folder, "lat", len(parts))
    (folder / "utt2scene").unlink(missing_ok=True)
    if len(recogniser.scene_names) > 1:
        write_table(folder / "utt2scene", scenes)
    total = len(source.data.utterances)
    if len(failed) == total:
        raise InputError("no utterance could be decoded; check the graph", source.data.path)
    for names, fate in ((unfinished, "did not reach the graph's end"), (failed, "have no lattice")):
        if names:
            log.warning("%d utterances %s, such as %s", len(names), fate, names[0])
            log.debug("they are: %s", " ".join(names))
    log.info("decoded %d of %d utterances", total - len(failed), total)


def _describe(scenes: Ints, names: tuple[str, ...], frame_shift: float) -> str:
    """The first scene, then the time in seconds and the new scene of each switch."""
    switches = 1 + np.flatnonzero(np.diff(scenes))
    later = (f"{frame * frame_shift:.2f} {names[scenes[frame]]}" for frame in switches)
    return " ".join([names[scenes[0]], *later])
