"""A task: the files that a corpus becomes, and that run.sh starts from."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.corpus.utterance import Utterance, write_utterances
from pyhmm.files import write_lines
from pyhmm.formats.arpa import NgramModel, write_arpa

log = logging.getLogger(__name__)

SETS = ("train", "dev", "test")
DICT, LM, MFCC_CONF = Path("data/local/dict"), Path("data/local/lm.arpa"), Path("conf/mfcc.conf")
RATE = 16000


def write_task(
    out: Path,
    sets: Mapping[str, Sequence[Utterance]],
    lexicon: Iterable[tuple[str, Sequence[str]]],
    grammar: NgramModel,
    rate: int = RATE,
) -> None:
    (out / LM).unlink(missing_ok=True)  # written last, it tells run.sh that the task is whole
    for name, utterances in sets.items():
        write_utterances(out / "data" / name, utterances)
        log_set(name, [u.speaker for u in utterances])
    write_dict_dir(out / DICT, lexicon)
    write_mfcc_conf(out, rate)
    write_arpa(out / LM, grammar)


def write_mfcc_conf(out: Path, rate: int, resample: bool = False) -> None:
    options = ["--use-energy=false", f"--sample-frequency={rate}"]
    write_lines(out / MFCC_CONF, options + ["--allow-downsample=true"] * resample)


def log_set(name: str, speakers: Sequence[str]) -> None:
    """`speakers` has an entry for each utterance."""
    log.info("data/%s: %d utterances of %d speakers", name, len(speakers), len(set(speakers)))
