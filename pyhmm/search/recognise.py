"""Decoding a data directory into `lat.N.gz`."""

import logging
import shutil
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.corpus.data_dir import write_table
from pyhmm.errors import InputError
from pyhmm.features.source import FeatureSource
from pyhmm.formats.kaldi.jobs import finish_archives, retire_archives
from pyhmm.formats.kaldi.lattice import encode_lattice
from pyhmm.formats.kaldi.table import table_writer
from pyhmm.graph.graph import Graph
from pyhmm.jobs.sharing import share_out, threads_within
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
    """A model and its decoding graph, which starts at node `start`. Threads may share one."""

    def __init__(self, model: Model, graph: Graph, start: int, options: DecodeOptions) -> None:
        self._scorer = make_scorer(model.gaussians, model.states)
        self.scene_names = model.states.scene_names
        self._graph = graph
        self._start = start
        self._options = options
        self._model = model
        self._local = threading.local()

    def portable(self) -> tuple[Model, Graph, int, DecodeOptions]:
        return self._model, self._graph, self._start, self._options

    def decode(self, source: FeatureSource, utterance: str) -> Decoding | None:
        found = self.decode_features(source.load(utterance))
        if found and found.lattice_beam < self._options.lattice_beam:
            log.debug("%s: the lattice beam was narrowed to %.2f", utterance, found.lattice_beam)
        return found

    def decode_features(self, features: Floats) -> Decoding | None:
        """The lattice of (T, D) features. None if there are no frames, or all paths die."""
        if not hasattr(self._local, "searcher"):
            self._local.searcher = Searcher(self._graph, self._scorer, self._options.scenes)
        if not len(features):
            return None
        return self._local.searcher.decode(
            self._start,
            features,
            pruning=self._options.pruning,
            lattice_beam=self._options.lattice_beam,
        )


@dataclass(frozen=True)
class _Part:
    """What became of one job's utterances."""

    failed: list[str]
    unfinished: list[str]
    scenes: dict[str, str]


def write_lattices(
    folder: Path, recogniser: Recogniser, source: FeatureSource, jobs: int, threads_each: int
) -> None:
    """Write one `lat.N.gz` for each job, and `utt2scene` if the model has several scenes."""
    known = set(source.utterances)
    threads = threads_within(jobs, threads_each)
    failed = [u for u in source.data.utterances if u not in known]
    unfinished: list[str] = []
    scenes: dict[str, str] = {}
    _retire_scores(folder)
    retire_archives(folder, "lat")
    finish_archives(folder, "lat", jobs)  # first, so that a missing archive is noticed
    for part in share_out(_decode_archive, (folder, recogniser, source, jobs, threads), jobs, 1):
        failed += part.failed
        unfinished += part.unfinished
        scenes |= part.scenes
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


def _retire_scores(folder: Path) -> None:
    """They are of the old lattices."""
    for path in [*folder.glob("wer_*"), *folder.glob("sclite_table")]:
        path.unlink()
    shutil.rmtree(folder / "scoring_kaldi", ignore_errors=True)


def _decode_archive(
    folder: Path, recogniser: Recogniser, source: FeatureSource, jobs: int, threads: int
) -> Callable[[int], _Part]:
    known = set(source.utterances)
    parts = source.data.split(jobs)

    def work(job: int) -> _Part:
        utterances = [u for u in parts[job] if u in known]
        part = _Part(failed=[], unfinished=[], scenes={})
        decodings = thread_map(lambda u: recogniser.decode(source, u), utterances, threads)
        shown = progress(decodings, f"decoding {job + 1} of {jobs}", len(utterances))
        with table_writer(folder / f"lat.{job + 1}.gz", encode_lattice) as archive:
            for utterance, found in zip(utterances, shown, strict=True):
                if found is None:
                    part.failed.append(utterance)
                    continue
                archive.write(utterance, found.lattice)
                names = recogniser.scene_names
                shift = source.frame_shift
                part.scenes[utterance] = _describe(found.scenes, names, shift)
                if not found.reached_end:
                    part.unfinished.append(utterance)
        return part

    return work


def _describe(scenes: Ints, names: tuple[str, ...], frame_shift: float) -> str:
    """The first scene, then the time in seconds and the new scene of each switch."""
    switches = 1 + np.flatnonzero(np.diff(scenes))
    later = (f"{frame * frame_shift:.2f} {names[scenes[frame]]}" for frame in switches)
    return " ".join([names[scenes[0]], *later])
