"""An HTK system as a model and a lang directory.

HTK has two things that Kaldi's graphs lack: tee models, which can be skipped, and context-free
models, which contexts look past. `sp` is usually both. Such a model is joined to the phone beside
it in the pronunciation, making a new phone such as `AH_sp` with the same paths and contexts.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from pathlib import Path

import numpy as np

from pyhmm.corpus.dictionary import OOV_WORD, Dictionary
from pyhmm.corpus.lexicon import RESERVED_WORDS, Pronunciation
from pyhmm.errors import InputError
from pyhmm.features.htk_config import front_end_from_htk
from pyhmm.formats.dictionary import DictEntry
from pyhmm.formats.htk.config import HtkConfig
from pyhmm.formats.htk.hmm_set import Hmm, HmmSet
from pyhmm.graph.phone_inventory import POSITIONS
from pyhmm.graph.prepare_lang import LangContents, LangOptions, plan_lang
from pyhmm.interop.htk_contexts import Expansion, HmmLookup
from pyhmm.model.assembly import Allophones, assemble
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model, real_phones
from pyhmm.model.states import States
from pyhmm.model.units import Unit

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HtkSystem:
    hmm_set: HmmSet
    lookup: HmmLookup
    entries: Sequence[DictEntry]
    config: HtkConfig
    dictionary_path: Path


@dataclass(frozen=True)
class Imported:
    model: Model
    lang: LangContents
    silent_words: list[str]  # such as SENT-START: the optional silence stands in for them


@dataclass(frozen=True)
class _Phone:
    """One of HTK's phones, with the tee and context-free models that are joined to it."""

    core: str
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "_".join([*self.before, self.core, *self.after])


def import_htk(system: HtkSystem, silence: str | None = None) -> Imported:
    return _Importer(system, silence).run()


class _Importer:
    def __init__(self, system: HtkSystem, silence: str | None) -> None:
        self._system = system
        self._lookup = system.lookup
        self._path = system.dictionary_path
        for entry in system.entries:
            if missing := [phone for phone in entry.phones if not self._lookup.knows(phone)]:
                problem = (
                    f'"{entry.word}" has the phone "{missing[0]}", which is not in the HMM list'
                )
                raise InputError(f"{problem}; correct the pronunciation", self._path, entry.line)
        self._expansion = self._lookup.expansion({e.phones for e in system.entries}, system.config)
        self._silence = self._find_silence(silence)
        self._phones = {self._silence: _Phone(self._silence)}
        self._unit = cache(self._make_unit)
        self._lone_tees: set[str] = set()
        log.info("the system has %s, and its silence is %s", self._expansion.value, self._silence)

    def run(self) -> Imported:
        lexicon, silent = self._lexicon()
        lang = self._lang(lexicon)
        hmm_set = self._system.hmm_set
        states = States.single_scene(
            hmm_set.state_offsets, hmm_set.state_gaussians, hmm_set.weights
        )
        states, transitions, context = assemble(states, self._allophones(lang))
        for name in sorted(self._lone_tees):
            log.warning('"%s" stands alone in a word, so it can no longer be skipped', name)
        model = Model(
            gaussians=Gaussians(hmm_set.means, hmm_set.covariances, hmm_set.covariance_of),
            states=states,
            transitions=transitions,
            context=context,
            front_end=front_end_from_htk(
                self._system.config, hmm_set.parameter_kind, hmm_set.means.shape[1]
            ),
            phones=real_phones(lang.phones),
        )
        return Imported(model, replace(lang, topologies=transitions.topologies), silent)

    def _find_silence(self, given: str | None) -> str:
        unspoken = [
            e.phones[0] for e in self._system.entries if e.output == "" and len(e.phones) == 1
        ]
        usual = [phone for phone, _ in Counter(unspoken).most_common()] + ["sil", "SIL"]
        for phone in (
            [given] if given else sorted(usual, key=lambda p: (self._is_tee(p), p != "sil"))
        ):
            if self._lookup.knows(phone):
                return phone
        problem = f'"{given or "sil"}" is not in the HMM list'
        raise InputError(f"{problem}; name the silence model with --silence", self._path)

    def _is_tee(self, phone: str) -> bool:
        hmm = self._lookup.listed.get(phone)
        return hmm is not None and bool(self._system.hmm_set.matrices[hmm.matrix][0, -1] > 0)

    def _is_joined(self, phone: str) -> bool:
        unseen = self._expansion is Expansion.CROSS_WORD and not self._lookup.is_context(phone)
        return (
            phone != self._silence
            and phone in self._lookup.listed
            and (unseen or self._is_tee(phone))
        )

    def _lexicon(self) -> tuple[list[Pronunciation], list[str]]:
        """A final silence is left to the lang directory's optional silence."""
        variants: dict[str, dict[tuple[str, ...], float]] = {}
        silent = []
        for entry in self._system.entries:
            quiet = all(phone == self._silence or self._is_tee(phone) for phone in entry.phones)
            if quiet and (entry.output == "" or entry.word in RESERVED_WORDS or not entry.phones):
                silent.append(entry.word)
                continue
            if entry.word in RESERVED_WORDS or len(entry.word.split()) != 1:
                problem = f'"{entry.word}" cannot be a word of a lang directory'
                raise InputError(f"{problem}; rename it", self._path, entry.line)
            phones = entry.phones[: -1 if entry.phones[-1] == self._silence and not quiet else None]
            known = variants.setdefault(entry.word, {})
            known[phones] = max(known.get(phones, 0), entry.probability, 1e-10)
        variants.setdefault(OOV_WORD, {(self._silence,): 1.0})
        lexicon = [
            Pronunciation(word, self._join(phones), probability / max(known.values()))
            for word, known in variants.items()
            for phones, probability in known.items()
            if not any(other[:-1] == phones and self._is_tee(other[-1]) for other in known)
        ]
        return lexicon, sorted(set(silent) - variants.keys())

    def _join(self, phones: tuple[str, ...]) -> tuple[str, ...]:
        cores = [n for n, phone in enumerate(phones) if not self._is_joined(phone)] or [0]
        joined = [
            _Phone(phones[n], phones[:n] if n == cores[0] else (), phones[n + 1 : end])
            for n, end in zip(cores, [*cores[1:], len(phones)], strict=True)
        ]
        for phone in joined:
            if self._phones.setdefault(phone.name, phone) != phone:
                problem = f'"{phone.name}" would name both a phone and a joined pair'
                raise InputError(f"{problem}; rename the phone", self._path)
        return tuple(phone.name for phone in joined)

    def _lang(self, lexicon: list[Pronunciation]) -> LangContents:
        sets: dict[str, list[str]] = {}
        for name, phone in sorted(self._phones.items()):
            marked = phone.core[-2:] in POSITIONS and phone.core != self._silence
            sets.setdefault(phone.core[:-1] if marked else phone.core, []).append(name)
        quiet = sets.pop(self._silence)
        dictionary = Dictionary(
            path=self._path,
            lexicon=lexicon,
            silence_sets=[quiet],
            speech_sets=[*sets.values()],
            optional_silence=self._silence,
            extra_questions=[],
            sentence_silence=None,
        )
        marked = any(name[-2:] in POSITIONS for name in self._phones)
        positions = not marked or self._expansion is Expansion.WORD_INTERNAL
        return plan_lang(dictionary, OOV_WORD, LangOptions(position_dependent_phones=positions))

    def _allophones(self, lang: LangContents) -> dict[int, Allophones]:
        forms = {
            lang.phones[form]: (self._phones[name], form.removeprefix(name))
            for name, names in lang.inventory.forms.items()
            for form in names
        }
        edge = "" if self._lookup.lists_edges else self._silence  # what lies beyond an utterance
        heard = [edge, *(forms[number][0].core for number in range(1, len(forms) + 1))]
        if self._expansion is Expansion.NONE:
            heard = [""] * len(heard)
        contexts, classes = np.unique(
            [name if self._lookup.is_context(name) else "" for name in heard], return_inverse=True
        )
        inside = self._expansion is Expansion.WORD_INTERNAL

        @cache
        def table(phone: _Phone, sees_left: bool, sees_right: bool) -> Allophones:
            lefts, rights = (
                contexts.tolist() if sees else [""] for sees in (sees_left, sees_right)
            )
            numbers: dict[Hmm, int] = {}
            hmms = [[self._lookup.nearest(a, phone.core, b) for b in rights] for a in lefts]
            cells = [[numbers.setdefault(hmm, len(numbers)) for hmm in row] for row in hmms]
            units = [self._joined_unit(phone, hmm) for hmm in numbers]
            return Allophones(units, np.array(cells), classes * sees_left, classes * sees_right)

        return {
            number: table(
                phone, not inside or mark in ("_I", "_E"), not inside or mark in ("_B", "_I")
            )
            for number, (phone, mark) in forms.items()
        }

    def _make_unit(self, hmm: Hmm) -> Unit:
        return Unit(hmm.states, np.asarray(self._system.hmm_set.matrices[hmm.matrix], np.float64))

    def _joined_unit(self, phone: _Phone, core: Hmm) -> Unit:
        before, after = (
            [self._lookup.listed[p] for p in side] for side in (phone.before, phone.after)
        )
        unit = reduce(Unit.followed_by, map(self._unit, [*before, core, *after]))
        if unit.can_be_skipped:
            self._lone_tees.add(phone.name)
            return unit.unskippable()
        return unit
