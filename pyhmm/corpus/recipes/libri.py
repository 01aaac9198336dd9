"""Audiobooks from LibriSpeech (Panayotov, Chen, Povey and Khudanpur, 2015), under CC BY 4.0."""

from pathlib import Path

from pyhmm.corpus.download import download_archive, download_file
from pyhmm.corpus.lexicon import read_lexicon
from pyhmm.corpus.recipes.task import OPENSLR, hold_out_speakers, write_task
from pyhmm.corpus.utterance import Utterance
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.arpa import read_arpa
from pyhmm.formats.text import read_lines, read_rows

_TRAIN = "train-clean-5"
_TEST = "test-clean"
_RESOURCE_OF_PART = {_TRAIN: 31, _TEST: 12}
_LM_RESOURCE = 11
_LEXICON = "librispeech-lexicon.txt"
_LM = "3-gram.pruned.3e-7.arpa.gz"
_DOWNLOADS = Path("downloads/libri")
_PER_TEST_READER = 20  # utterances
_CURE = f"give the folder of LibriSpeech's {_TRAIN}/, {_TEST}/ and SPEAKERS.TXT as --corpus-dir"


def prepare(out: Path, corpus: Path | None, lm_dir: Path | None, overwrite: bool = False) -> None:
    train = _read_part(corpus or _download_part(out, _TRAIN), _TRAIN)
    official_test = _read_part(corpus or _download_part(out, _TEST), _TEST)
    sets = {"train": train, **hold_out_speakers(official_test, _PER_TEST_READER)}
    lexicon_file, lm_file = _find_language(lm_dir) if lm_dir else _download_language(out)
    grammar = read_arpa(lm_file)
    needed = {word for u in train for word in u.words or ()}.union(grammar.vocabulary)
    lexicon = [
        (entry.word, [phone.rstrip("012") for phone in entry.phones])
        for entry in read_lexicon(lexicon_file)
        if entry.word in needed
    ]
    write_task(out, sets, lexicon, grammar, oov_phone="SPN", overwrite=overwrite)


def _download_part(out: Path, part: str) -> Path:
    folder = out / _DOWNLOADS / part
    if not folder.is_dir():
        download_archive(f"{OPENSLR}/{_RESOURCE_OF_PART[part]}/{part}.tar.gz", folder)
    return folder


def _download_language(out: Path) -> tuple[Path, Path]:
    """The lexicon and the language model."""
    folder = out / _DOWNLOADS
    cure = "get the file yourself and use --lm-dir"
    for name in (_LEXICON, _LM):
        if not (folder / name).exists():
            download_file(f"{OPENSLR}/{_LM_RESOURCE}/{name}", folder / name, cure)
    return folder / _LEXICON, folder / _LM


def _find_language(folder: Path) -> tuple[Path, Path]:
    """The lexicon and the language model."""

    def find(*names: str) -> Path:
        for name in names:
            if (folder / name).is_file():
                return folder / name
        raise InputError(f"none of {', '.join(names)} is here; correct --lm-dir", folder)

    return find("lexicon.txt", "lexicon.txt.gz", _LEXICON), find("lm.arpa", "lm.arpa.gz", _LM)


def _read_part(corpus: Path, part: str) -> list[Utterance]:
    gender_of = _read_genders(require_file(corpus / "SPEAKERS.TXT", _CURE))
    chapters = sorted((corpus / part).glob("*/*/[!.]*.trans.txt"))
    if not chapters:
        raise InputError(f"no transcripts; {_CURE}", corpus / part)
    utterances = []
    for chapter in chapters:
        for line, (name, *words) in read_rows(chapter):
            reader, _, passage = name.partition("-")
            if reader not in gender_of:
                cause = f'the reader "{reader}" is not in SPEAKERS.TXT'
                raise InputError(f"{cause}; {_CURE}", chapter, line)
            speaker = reader.zfill(4)  # so that speakers and utterances sort alike
            flac = require_file(chapter.parent / f"{name}.flac", _CURE)
            tags = {"gender": gender_of[reader]}
            utterances.append(Utterance(f"{speaker}-{passage}", speaker, flac, words, tags))
    return utterances


def _read_genders(path: Path) -> dict[str, str]:
    genders = {}
    for line, text in read_lines(path):
        if text.startswith(";"):
            continue
        fields = [field.strip() for field in text.split("|")]
        if len(fields) < 2:
            raise InputError('expected "READER | SEX | ..."; correct the line', path, line)
        genders[fields[0]] = fields[1].lower()
    return genders
