"""speechocean762 (Zhang et al., 2021), under CC BY 4.0: children and adults who learn English."""

from pathlib import Path

from pyhmm.corpus.download import download_archive
from pyhmm.corpus.lexicon import read_lexicon
from pyhmm.corpus.ngram import estimate_ngram
from pyhmm.corpus.recipes.task import OPENSLR, hold_out_speakers, write_task
from pyhmm.corpus.utterance import Utterance
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.text import read_rows

_ARCHIVE = "101/speechocean762.tar.gz"
_DOWNLOAD = Path("downloads/ocean")
_CURE = "give a whole copy of speechocean762, with its WAVE/, train/, test/ and resource/"


def prepare(out: Path, corpus: Path | None, overwrite: bool = False) -> None:
    corpus = corpus or _download(out)
    train = _read_part(corpus, "train")
    sets = {"train": train, **hold_out_speakers(_read_part(corpus, "test"))}
    lexicon = [
        (entry.word, [phone.rstrip("012") for phone in entry.phones])
        for entry in read_lexicon(require_file(corpus / "resource/lexicon.txt", _CURE))
    ]
    grammar = estimate_ngram([u.words for u in train if u.words], 2, vocabulary=dict(lexicon))
    write_task(out, sets, lexicon, grammar, overwrite=overwrite)


def _download(out: Path) -> Path:
    if not (out / _DOWNLOAD).is_dir():
        download_archive(f"{OPENSLR}/{_ARCHIVE}", out / _DOWNLOAD)
    return out / _DOWNLOAD


def _read_part(corpus: Path, part: str) -> list[Utterance]:
    tables = {
        name: {
            key: rest for _, (key, *rest) in read_rows(require_file(corpus / part / name, _CURE))
        }
        for name in ("utt2spk", "wav.scp", "text", "spk2age", "spk2gender")
    }

    def entry(name: str, key: str) -> str:
        if not tables[name].get(key):
            raise InputError(f'there is nothing for "{key}"; {_CURE}', corpus / part / name)
        return " ".join(tables[name][key])

    utterances = []
    for key in tables["utt2spk"]:
        speaker = entry("utt2spk", key)
        wav = require_file(corpus / entry("wav.scp", key), _CURE)
        words = entry("text", key).split()
        tags = {"age": entry("spk2age", speaker), "gender": entry("spk2gender", speaker)}
        utterances.append(Utterance(f"{speaker}-{key}", speaker, wav, words, tags))
    return utterances
