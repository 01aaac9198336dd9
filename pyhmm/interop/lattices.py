"""Kaldi's lattices to and from HTK's."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from pyhmm.arrays import offsets_of
from pyhmm.errors import InputError
from pyhmm.formats.htk.slf import Link, Slf
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.lattice_arcs import CycleError, tidy
from pyhmm.interop.networks import word_labels
from pyhmm.lattice.times import state_times
from pyhmm.limits import MAX_CELLS

_PLACEHOLDER_ID = 1  # Kaldi tells time by counting transition ids, and SLF has none


def lattice_to_slf(aligned: Lattice, names: Sequence[str], key: str, frame_shift: float) -> Slf:
    """From a word-aligned lattice and the name of each arc's word. Silence has no word."""
    words = [name if word else None for word, name in zip(aligned.words, names, strict=True)]
    sources = aligned.sources.tolist()
    targets = aligned.targets.tolist()
    language = (-aligned.graph_costs).tolist()
    acoustic = (-aligned.acoustic_costs).tolist()
    links = list(map(Link, sources, targets, words, language, acoustic))
    times = (state_times(aligned) * frame_shift).tolist()
    return Slf(
        num_nodes=aligned.num_states + 1,
        start=0,
        end=aligned.num_states,
        links=links,
        times=times,
        utterance=key,
    )


def slf_to_lattice(
    slf: Slf, words: Mapping[str, int], silent: Collection[str], frame_shift: float, path: Path
) -> Lattice:
    """Paths rank as they did in HTK when the LM weight is lmscale / acscale.

    So the penalty and the pronunciation scores join the graph cost divided by lmscale.
    """
    labels = word_labels(slf, words, silent, path)
    links = [
        link for link in slf.links if link.language + link.acoustic + link.pronunciation > -np.inf
    ]
    links.append(Link(slf.end, slf.num_nodes))
    sources, targets = np.array([(link.source, link.target) for link in links], np.int32).T
    language = np.array([link.language for link in links])
    acoustic = np.array([link.acoustic for link in links])
    pronunciation = np.array([link.pronunciation for link in links])
    has_word = np.array([link.word is not None for link in links])
    rest = slf.pronunciation_scale * pronunciation + slf.word_penalty * has_word
    graph = language + rest / slf.lm_scale if slf.lm_scale else rest
    times = np.array(slf.times or [0.0] * slf.num_nodes)
    frames = np.rint(np.append(times, times[slf.end]) / frame_shift)
    frames[slf.start] = 0
    lengths = frames[targets] - frames[sources]
    if not (lengths.min() >= 0 and lengths.sum() <= MAX_CELLS):
        raise InputError("its times run backwards or are not seconds; check t= and tscale=", path)
    loose = Lattice(
        num_states=slf.num_nodes,
        sources=sources,
        targets=targets,
        words=np.array([labels[link.word] for link in links], np.int32),
        graph_costs=(0.0 - graph).astype(np.float32),
        acoustic_costs=(0.0 - acoustic).astype(np.float32),
        alignment_offsets=offsets_of(lengths.astype(np.int64)),
        alignments=np.full(int(lengths.sum()), _PLACEHOLDER_ID, np.int32),
    )
    try:
        return tidy(loose, slf.start)
    except CycleError:
        cure = "a network becomes G.fst through utils/format_htk_grammar.sh"
        raise InputError(f"it has a loop, so it is not a lattice; {cure}", path) from None
