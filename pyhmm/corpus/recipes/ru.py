"""Phone recognition on the one Russian speaker of Nickolay V. Shmyrev's festvox-ru."""

from pathlib import Path

from pyhmm.corpus.ngram import estimate_ngram
from pyhmm.corpus.recipes.task import SETS, write_task
from pyhmm.corpus.utterance import Utterance
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.label_times import without_times
from pyhmm.formats.text import read_lines

DEBIAN_FOLDER = Path("/usr/share/festival/voices/russian/msu_ru_nsh_clunits")

_CURE = "install Debian's festvox-ru, or give the folder of its wav/ and lab/ as --corpus-dir"
_SET_IN_EACH_TEN = {4: "dev", 9: "test"}
_BLOCK = 160  # recordings that pass for one speaker, since Kaldi splits jobs by speaker


def prepare(out: Path, corpus: Path, overwrite: bool = False) -> None:
    labels = sorted(corpus.glob("lab/*.lab"))
    if not labels:
        raise InputError(f"no label files; {_CURE}", corpus / "lab")
    sets: dict[str, list[Utterance]] = {name: [] for name in SETS}
    for number, label in enumerate(labels):
        speaker = f"nsh{number // _BLOCK}"
        wav = require_file(corpus / f"wav/{label.stem}.wav", _CURE)
        utterance = Utterance(f"{speaker}-{label.stem}", speaker, wav, _read_phones(label))
        sets[_SET_IN_EACH_TEN.get(number % 10, "train")].append(utterance)
    sentences = [u.words for u in sets["train"] if u.words]
    phones = {phone for sentence in sentences for phone in sentence}
    lexicon = [(phone, [phone]) for phone in phones]
    write_task(out, sets, lexicon, estimate_ngram(sentences, 2, "add-one"), overwrite=overwrite)


def _read_phones(label: Path) -> list[str]:
    """Festival's labels: a header, then an end time, a colour and a phone on each line."""
    labels = without_times(list(read_lines(label)), label, knows=lambda _: False) or []
    phones = [phone for _, phone in labels if phone not in ("", "pau")]
    if not phones:
        raise InputError(f"no phones are labelled; {_CURE}", label)
    return phones
