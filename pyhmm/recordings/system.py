"""A model of ours, Kaldi's or HTK's, with all that it takes to apply it to audio."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from pyhmm.arrays import Bools, Ints
from pyhmm.corpus.lexicon import Pronunciation
from pyhmm.errors import InputError
from pyhmm.features.options import Extraction, MfccOptions
from pyhmm.features.qualifiers import Qualifiers
from pyhmm.files import require_file
from pyhmm.formats.dictionary import DictEntry
from pyhmm.formats.htk.config import read_config
from pyhmm.formats.htk.hmm_list import read_hmm_list
from pyhmm.formats.htk.hmm_set import read_hmm_set
from pyhmm.formats.htk.trees import read_trees
from pyhmm.formats.kaldi.options import read_options
from pyhmm.formats.text import read_text
from pyhmm.interop.htk_contexts import HmmLookup
from pyhmm.interop.htk_import import HtkSystem, import_htk
from pyhmm.model.directory import files_in_doubt, load_alignment_model, load_model
from pyhmm.model.model import Model
from pyhmm.model.validation import validated
from pyhmm.recordings.frames import USUAL_RATE, Frames
from pyhmm.recordings.lexicon import plain_phone, read_in_model_phones
from pyhmm.recordings.records import Phone, Word
from pyhmm.search.multiplex import SceneSearch

log = logging.getLogger(__name__)

_SILENCES = ("SIL", "sil", "pau", "sp")
_SPEAKER_SPREAD = 1.5  # the factor on variances
_FOLDERS_ABOVE = 3  # in which conf/mfcc.conf is sought


@dataclass(frozen=True)
class System:
    model: Model
    unadapted: Model  # for the first pass; `model` itself unless that is speaker-adapted
    extraction: Extraction
    silence: int  # the phone that may come between words
    lexicon: list[Pronunciation]  # in the model's phones
    doubted: tuple[str, ...] = ()  # files that the model may have been copied without

    @property
    def may_be_adapted(self) -> bool:
        return any(Path(name).suffix in (".alimdl", ".alihmm") for name in self.doubted)

    def broadened(self) -> "System":
        """With a stand-in for a lost alignment model: wider Gaussians, for speakers' spread."""
        pool = self.model.gaussians
        wider = replace(pool, covariances=pool.covariances * _SPEAKER_SPREAD)
        return replace(self, unadapted=replace(self.model, gaussians=wider))

    def warn_of_doubts(self, effect: str) -> None:
        cure = "copy any that its training left"
        if self.may_be_adapted:
            cure += ": a speaker-adapted (SAT) model needs its alignment model"
        log.warning("the model came without %s, so %s; %s", ", ".join(self.doubted), effect, cure)

    @cached_property
    def phone_names(self) -> dict[int, str]:
        return {number: plain_phone(name) for name, number in self.model.phones.items()}

    @cached_property
    def silent_phones(self) -> list[int]:
        names = self.phone_names
        return [phone for phone, name in names.items() if name == names[self.silence]]

    @cached_property
    def silent_states(self) -> Bools:
        """Those of silence, and of HTK's `sp`: what all the phones that end in it share."""
        states_in = self.model.transitions.states_in
        phones = self.model.phones
        states = set(states_in(self.silent_phones).tolist())
        joined = [n for name, n in phones.items() if re.search("_sp(_[BEIS])?$", name)]
        if len({self.phone_names[n] for n in joined}) > 1:
            states |= set.intersection(*(set(states_in([n]).tolist()) for n in joined))
        return np.isin(np.arange(len(self.model.states)), list(states))

    def timed_word(self, text: str, ids: Ints, edges: Sequence[int], frames: Frames) -> Word:
        """From the frames at the edges of its phones. A pause within the last is cut off."""
        transitions = self.model.transitions
        heard = np.flatnonzero(
            ~self.silent_states[transitions.state_of[ids[edges[-2] : edges[-1]]]]
        )
        end = edges[-2] + int(heard[-1]) + 1 if len(heard) else edges[-1]
        phones = tuple(
            Phone(self.phone_names[transitions.phone_of[ids[first]]], *frames.seconds(first, last))
            for first, last in pairwise([*edges[:-1], end])
        )
        return Word(text, phones[0].start, phones[-1].end, phones)

    @property
    def scenes(self) -> SceneSearch | None:
        states = self.model.states
        return SceneSearch(states.scene_priors) if states.num_scenes > 1 else None


def folder_of(model: Path) -> Path:
    if not model.exists():
        raise InputError("no such directory or file; give the model, or its directory", model)
    return model if model.is_dir() else model.parent


def load_system(path: Path, lexicon: Path | None, mfcc_config: Path | None) -> System:
    """From a model's directory or file."""
    folder = folder_of(path)
    doubted = []
    is_htk = (path / "hmmdefs").exists() and not (path / "final.mdl").exists()
    if is_htk or (path.name == "hmmdefs" and path.is_file()):
        model, silence, entries = _load_htk(folder, lexicon)
        unadapted = model
    else:
        model = load_model(path)
        if not model.phones:
            cure = "copy it from the lang directory that the model was trained with"
            raise InputError(f"no such file; {cure}", folder / "phones.txt")
        unadapted = load_alignment_model(path, model)
        silence = _silence(folder, model)
        doubted = files_in_doubt(path, model)
        known = {name for name, n in model.phones.items() if n in model.transitions.topologies}
        entries = []
        if lexicon:
            entries = read_in_model_phones(lexicon, known.__contains__)
    extraction = _extraction(folder, model, mfcc_config)
    return System(
        model=model,
        unadapted=unadapted,
        extraction=extraction,
        silence=silence,
        lexicon=entries,
        doubted=tuple(doubted),
    )


def _load_htk(folder: Path, lexicon: Path | None) -> tuple[Model, int, list[Pronunciation]]:
    if lexicon is None:
        raise InputError("an HTK model has no graph; give --lexicon and --lm", folder)
    cure = "an HTK model is a folder with hmmdefs, hmmlist and config"
    listed, config = (require_file(folder / name, cure) for name in ("hmmlist", "config"))
    hmm_set = read_hmm_set([*folder.glob("macros"), folder / "hmmdefs"])
    hmm_list = read_hmm_list(listed)
    if missing := sorted(set(hmm_list.values()) - hmm_set.hmms.keys()):
        raise InputError(f'"{missing[0]}" is not defined in hmmdefs; use its own list', listed)
    trees = read_trees(folder / "trees") if (folder / "trees").exists() else None
    lookup = HmmLookup(hmm_set, hmm_list, trees)
    can_pause = "sp" in lookup.listed and hmm_set.matrices[lookup.listed["sp"].matrix][0, -1] > 0
    pause = ("sp",) if can_pause else ()
    silence = next(filter(lookup.knows, _SILENCES), None)
    entries = []
    for entry in read_in_model_phones(lexicon, lookup.knows):
        # A word takes at least a frame, which the short pause alone need not.
        phones = (silence,) if silence and entry.phones == pause else entry.phones
        entries.append(
            DictEntry(
                word=entry.word,
                output=None,
                probability=entry.probability,
                phones=phones + pause,
                line=entry.line or 0,
            )
        )
    system = HtkSystem(hmm_set, lookup, entries, read_config(config), lexicon)
    imported = import_htk(system, silence)
    model = validated(imported.model, folder / "hmmdefs")
    lang = imported.lang
    model = replace(model, transition_scale=0.1)  # as the acoustics, which is how HTK weighs them
    return model, lang.phones[lang.optional_silence], lang.lexicon


def _silence(folder: Path, model: Model) -> int:
    """As the graph says, or by its name, or else the first phone, as is Kaldi's habit."""
    named = [read_text(path).strip() for path in folder.glob("graph/phones/optional_silence.txt")]
    found = (model.phones[name] for name in (*named, *_SILENCES) if name in model.phones)
    return next(found, min(model.phones.values()))


def _extraction(folder: Path, model: Model, config: Path | None) -> Extraction:
    recorded = model.front_end.extraction
    if isinstance(model.front_end.context, Qualifiers):
        if config is not None:
            raise InputError("the model is for HTK's features; leave out --mfcc-config", folder)
        if recorded is None:
            cure = "its config must have HCopy's settings, such as TARGETRATE and WINDOWSIZE"
            raise InputError(f"the model does not say how to code audio; {cure}", folder)
        if not recorded.sample_frequency:
            log.info("the config has no SOURCERATE: audio keeps its rate, up to %d Hz", USUAL_RATE)
    if config is not None:
        options = read_options(MfccOptions, require_file(config, "check --mfcc-config"))
        if recorded and (difference := options.difference(recorded)):
            problem = "this has {} but the model was trained with {}".format(*difference)
            raise InputError(f"{problem}; leave out --mfcc-config", config)
    elif recorded:
        return recorded
    else:
        options = _sought_options(folder)
    if model.front_end.output_dim(options.num_ceps) != model.dim:
        problem = f"the model is not for {options.num_ceps} MFCCs"
        cure = "give the options of its training with --mfcc-config"
        raise InputError(f"{problem}; {model.front_end.cure_for_dimension(cure)}", folder)
    return options


def _sought_options(folder: Path) -> MfccOptions:
    homes = [folder, *folder.absolute().parents[:_FOLDERS_ABOVE]]
    for path in (folder / "mfcc.conf", *(home / "conf/mfcc.conf" for home in homes)):
        if path.exists():
            log.info("the MFCC options are those of %s", path)
            return read_options(MfccOptions, path)
    log.warning(
        "%s does not record its MFCC options, and there is no conf/mfcc.conf; using Kaldi's "
        "defaults with --use-energy=false --sample-frequency=16000; give others with --mfcc-config",
        folder,
    )
    return MfccOptions(use_energy=False)
