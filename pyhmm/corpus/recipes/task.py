"""A task: the files that a corpus becomes, and that run.sh starts from."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

from pyhmm.corpus.dictionary import write_dict_dir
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
_BESIDE_TABLES = ("frame_shift", "stm", "glm", "conf/*.conf")


def write_task(
    out: Path,
    sets: Mapping[str, Sequence[Utterance]],
    lexicon: Iterable[tuple[str, Sequence[str]]],
    grammar: NgramModel,
    rate: int = RATE,
    *,
    overwrite: bool = False,
) -> None:
    with replacing_task(out, overwrite) as place:
        for name, utterances in sets.items():
            write_utterances(place / "data" / name, utterances)
            log_set(name, [u.speaker for u in utterances])
        write_dict_dir(place / DICT, lexicon)
        write_mfcc_conf(place, rate)
        write_arpa(place / LM, grammar)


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
