"""A task: the files that a corpus becomes, and that run.sh starts from."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import cycle
from pathlib import Path

from pyhmm.corpus.dictionary import SILENCE_PHONE, write_dict_dir
from pyhmm.corpus.tables import find_tables
from pyhmm.corpus.utterance import Utterance, write_utterances
from pyhmm.files import write_lines
from pyhmm.formats.arpa import NgramModel, write_arpa
from pyhmm.protection import Outputs

log = logging.getLogger(__name__)

SETS = ("train", "dev", "test")
DICT = Path("data/local/dict")
LM = Path("data/local/lm.arpa")
MFCC_CONF = Path("conf/mfcc.conf")
RATE = 16000
OPENSLR = "https://www.openslr.org/resources"
_BESIDE_TABLES = ("frame_shift", "stm", "glm", "conf/*.conf")


def write_task(
    out: Path,
    sets: Mapping[str, Sequence[Utterance]],
    lexicon: Iterable[tuple[str, Sequence[str]]],
    grammar: NgramModel,
    rate: int = RATE,
    *,
    oov_phone: str = SILENCE_PHONE,
    overwrite: bool = False,
) -> None:
    with replacing_task(out, overwrite) as place:
        for name, utterances in sets.items():
            write_utterances(place / "data" / name, utterances)
            log_set(name, [u.speaker for u in utterances])
        write_dict_dir(place / DICT, lexicon, oov_phone)
        write_mfcc_conf(place, rate)
        write_arpa(place / LM, grammar)


def hold_out_speakers(
    utterances: Iterable[Utterance], per_speaker: int | None = None
) -> dict[str, list[Utterance]]:
    """Of each four speakers, the first goes to dev, the next two to test, and the last nowhere."""
    by_speaker: dict[str, list[Utterance]] = {}
    for utterance in utterances:
        by_speaker.setdefault(utterance.speaker, []).append(utterance)
    sets: dict[str, list[Utterance]] = {"dev": [], "test": []}
    for speaker, name in zip(sorted(by_speaker), cycle(("dev", "test", "test", None))):
        if name:
            sets[name] += by_speaker[speaker][:per_speaker]
    return sets


def replacing_task(out: Path, overwrite: bool) -> AbstractContextManager[Path]:
    """Where to write a task. The LM enters `out` last, and tells run.sh that the task is whole."""
    stale = [f"{DICT}/*.txt"]
    for folder in (f"data/{name}" for name in SETS):
        tables = find_tables(out / folder) if (out / folder).is_dir() else {}
        stale += [f"{folder}/{name}" for name in (*tables, *_BESIDE_TABLES)]
    return Outputs(overwrite).replacing(out, stale, last=[str(LM)])


def write_mfcc_conf(out: Path, rate: int, resample: bool = False) -> None:
    options = ["--use-energy=false", f"--sample-frequency={rate}"]
    write_lines(out / MFCC_CONF, options + ["--allow-downsample=true"] * resample)


def log_set(name: str, speakers: Sequence[str]) -> None:
    """`speakers` has an entry for each utterance."""
    log.info("data/%s: %d utterances of %d speakers", name, len(speakers), len(set(speakers)))
