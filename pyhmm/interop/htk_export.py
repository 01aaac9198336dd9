"""A model and a lang directory as the files that HVite and HERest take."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, Ints
from pyhmm.errors import InputError
from pyhmm.features.htk_config import front_end_to_htk
from pyhmm.files import write_bytes, write_lines
from pyhmm.formats.htk.dictionary import DictEntry, write_dictionary
from pyhmm.formats.htk.hmm_list import write_hmm_list
from pyhmm.formats.htk.hmm_set import Hmm, HmmSet, encode_hmm_set
from pyhmm.formats.htk.slf import write_slf
from pyhmm.formats.htk.trees import write_trees
from pyhmm.formats.kaldi.fst import ARC, Fst, read_fst
from pyhmm.graph.lang import Lang
from pyhmm.interop.htk_contexts import join_name
from pyhmm.interop.htk_trees import to_htk_trees
from pyhmm.interop.networks import fst_to_network
from pyhmm.interop.pronunciations import weighted_pronunciations
from pyhmm.model.model import Model, real_phones
from pyhmm.model.units import units_of
from pyhmm.protection import Outputs

log = logging.getLogger(__name__)

SILENCE_WORD = "!SIL"
_CONTEXT_CONFIG = ("FORCECXTEXP = T", "ALLOWXWRDEXP = T")
_FILES = ("hmmdefs", "hmmlist", "dict", "wdnet", "config")
_OPTIONAL_FILES = ("hmmdefs.si", "trees", "scenes/*/hmmdefs")
_RESERVED = re.compile(r"[-+*?,]")  # context marks, and the special characters of HHEd's patterns

Triphone = tuple[int, int, int]


@dataclass(frozen=True)
class HtkExportOptions:
    binary: bool = False
    all_contexts: bool = False  # not only those that the lexicon needs
    overwrite: bool = False  # even files that pyhmm did not write


def export_htk(
    folder: Path,
    model: Model,
    lang: Lang,
    options: HtkExportOptions,
    unadapted: Model | None = None,
) -> None:
    """With several scenes, hmmdefs is the pooled model and scenes/NAME/hmmdefs each scene's.

    `unadapted`, the alignment model of a speaker-adapted one, becomes hmmdefs.si.
    """
    model.check_phones(lang.phones, lang.path / "phones.txt")
    names = _phone_names(real_phones(lang.phones), lang.path / "phones.txt")
    words = {number: word for word, number in lang.words.items()}
    spoken = [(words[w], None, p, phones) for w, phones, p in weighted_pronunciations(lang)]
    silence = tuple(lang.optional_silence[:1])
    opening = _unused(SILENCE_WORD, lang.words) if silence else None
    entries = [*spoken, *([(opening, "", 1.0, silence)] if opening else [])]

    fixed = _context_independent(model, names)
    if options.all_contexts:
        needed: Iterable[Triphone] = product([0, *names], names, [0, *names])
    else:
        needed = _triphones({phones for *_, phones in entries})
    triphones = _completed({(0, t[1], 0) if t[1] in fixed else t for t in needed}, names)
    kind, config = front_end_to_htk(model.front_end)
    logical = [_logical_name(triphone, names) for triphone in triphones]
    has_scenes = model.states.num_scenes > 1
    hmm_set, physical = _hmm_set(model.pooled(), np.array(triphones), logical, kind)
    if not has_scenes:
        hmm_set = _in_scene(hmm_set, model, scene=0)
    network = fst_to_network(_grammar(lang), lang.words, opening)

    with Outputs(options.overwrite).replacing(folder, _OPTIONAL_FILES, signs=_FILES) as place:
        write_bytes(place / "hmmdefs", encode_hmm_set(hmm_set, options.binary))
        for scene, name in enumerate(model.states.scene_names if has_scenes else ()):
            encoded = encode_hmm_set(_in_scene(hmm_set, model, scene), options.binary)
            write_bytes(place / "scenes" / name / "hmmdefs", encoded)
        if unadapted is not None:  # with the same transitions, so that one hmmlist serves both
            plain = unadapted.with_transitions(model.transitions).pooled()
            plain_set = _hmm_set(plain, np.array(triphones), logical, kind)[0]
            write_bytes(place / "hmmdefs.si", encode_hmm_set(plain_set, options.binary))
        write_hmm_list(place / "hmmlist", dict(zip(logical, physical, strict=True)))
        dictionary = [
            DictEntry(word, output, probability, tuple(names[p] for p in phones))
            for word, output, probability, phones in entries
        ]
        write_dictionary(place / "dict", dictionary)
        write_slf(place / "wdnet", network)
        has_contexts = any(left or right for left, _, right in triphones)
        write_lines(place / "config", [*config, *_CONTEXT_CONFIG * has_contexts])
        if trees := to_htk_trees(model, names, fixed, _state_name):
            write_trees(place / "trees", trees)
    if unadapted is not None:
        log.info("hmmdefs needs export-features --transform-dir; hmmdefs.si takes plain features")
    log.info("%s has %d HMMs under %d names", folder, len(hmm_set.hmms), len(logical))


def _in_scene(pooled: HmmSet, model: Model, scene: int) -> HmmSet:
    """With a scene's weights and transform. HTK applies no offset, so the means take it."""
    weighted = replace(pooled, weights=model.states.weights[scene])
    if model.states.transforms is None:
        return weighted
    transform = model.states.transforms[scene]
    return replace(
        weighted,
        means=model.gaussians.means - transform[:, -1],
        covariances=model.gaussians.covariances,
        variance_floor=model.gaussians.covariances.min(axis=0),
        input_transform=transform[:, :-1],
    )


def _phone_names(phones: Mapping[str, int], path: Path) -> dict[int, str]:
    names = {n: _RESERVED.sub(lambda m: f"_{ord(m[0]):x}", name) for name, n in phones.items()}
    if len(set(names.values())) < len(names):
        raise InputError("two phones get one name once - + * ? , are spelled out; rename one", path)
    if renamed := [f"{name} as {names[n]}" for name, n in phones.items() if names[n] != name]:
        log.warning(
            "HTK reserves - + * ? and comma, so %d phones are renamed: %s", len(renamed), renamed[0]
        )
    return names


def _unused(word: str, words: Mapping[str, int]) -> str:
    return _unused(word + "_", words) if word in words else word


def _context_independent(model: Model, phones: Iterable[int]) -> set[int]:
    def varies(phone: int) -> bool:
        classes = {node.pdf_class for node in model.transitions.topologies[phone]} - {-1}
        return any(model.context.reach(phone, pdf_class)[1] for pdf_class in classes)

    return {phone for phone in phones if not varies(phone)}


def _triphones(pronunciations: set[tuple[int, ...]]) -> set[Triphone]:
    """Those of any sequence of the words, with 0 beyond its ends."""
    lefts, rights = ({0, *(phones[end] for phones in pronunciations)} for end in (-1, 0))
    windows = {
        window for p in pronunciations for window in zip((0, *p), p, (*p[1:], 0), strict=False)
    }
    return {
        triphone
        for left, phone, right in windows
        for triphone in product([left] if left else lefts, [phone], [right] if right else rights)
    }


def _completed(triphones: set[Triphone], phones: Iterable[int]) -> list[Triphone]:
    """HVite looks past a phone that is no HMM's context, and AU needs an HMM of each phone."""
    spoken = {phone for _, phone, _ in triphones}
    added = {(0, phone, 0) for phone in phones if phone not in spoken}
    if dependent := {phone for left, phone, right in triphones if left or right}:
        contexts = {phone for left, _, right in triphones for phone in (left, right)}
        added |= {(phone, min(dependent), 0) for phone in spoken - contexts}
    return sorted(triphones | added)


def _logical_name(triphone: Triphone, names: Mapping[int, str]) -> str:
    left, phone, right = triphone
    return join_name(names.get(left, ""), names[phone], names.get(right, ""))


def _state_name(state: int) -> str:
    return f"state_{state}"


def _hmm_set(
    model: Model, triphones: Ints, logical: list[str], kind: str
) -> tuple[HmmSet, list[str]]:
    """The HMMs, and the name of the one that each triphone uses."""
    units, chosen = units_of(model, triphones)
    physical = [logical[first] for first in np.unique(chosen, return_index=True)[1]]
    states = model.states
    pool = model.gaussians
    kept = np.flatnonzero(states.sizes)
    place = np.cumsum(states.sizes > 0) - 1
    numbers: dict[bytes, int] = {}
    matrices: list[Floats] = []
    hmms = {}
    for name, unit in zip(physical, units, strict=True):
        if numbers.setdefault(unit.matrix.tobytes(), len(numbers)) == len(matrices):
            matrices.append(unit.matrix)
        hmms[name] = Hmm(tuple(place[list(unit.states)].tolist()), numbers[unit.matrix.tobytes()])
    hmm_set = HmmSet(
        parameter_kind=kind,
        means=pool.means,
        covariances=pool.covariances,
        covariance_of=pool.covariance_of,
        state_offsets=np.append(states.offsets[kept], states.offsets[-1]),
        state_gaussians=states.gaussians,
        weights=states.weights[0],
        matrices=tuple(matrices),
        hmms=hmms,
        state_names=tuple(map(_state_name, kept.tolist())),
        variance_floor=pool.variances.min(
            axis=0
        ),  # so that HERest narrows no variance beyond the narrowest
    )
    return hmm_set, [physical[unit] for unit in chosen]


def _grammar(lang: Lang) -> Fst:
    if (lang.path / "G.fst").exists():
        return read_fst(lang.path / "G.fst")
    log.warning("%s has no G.fst, so wdnet is a uniform loop of its words", lang.path)
    words = sorted({word for word, _ in lang.pronunciations} - {0, lang.oov})
    cost = np.log(len(words) + 1)
    arcs = np.array([(word, word, cost, 0) for word in words], ARC)
    return Fst.from_arcs(0, np.zeros(len(arcs), int), arcs, np.array([cost]))
