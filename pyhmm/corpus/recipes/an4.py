"""AN4: letters, digits and commands, recorded at Carnegie Mellon University."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyhmm.corpus.download import download_archive
from pyhmm.corpus.lexicon import read_lexicon
from pyhmm.corpus.ngram import estimate_ngram
from pyhmm.corpus.recipes.task import write_task
from pyhmm.corpus.utterance import Utterance
from pyhmm.errors import InputError
from pyhmm.files import require_file
from pyhmm.formats.text import read_lines, read_rows

URL = "https://github.com/cmusphinx/an4/archive/HEAD.tar.gz"
DOWNLOAD = Path("downloads/an4")

_CURE = "give a whole copy of github.com/cmusphinx/an4, with its etc/ and wav/"
_FILE_ID = re.compile(r"[^/]+/(?P<speaker>[^/]+)/(?P<name>(?P<prompt>[^/-]+)-[^/]+)")


def prepare(out: Path, corpus: Path | None, overwrite: bool = False) -> None:
    corpus = corpus or download(out)
    write_an4_task(out, corpus, read_sets(corpus), overwrite)


def download(out: Path) -> Path:
    if not (out / DOWNLOAD).is_dir():
        download_archive(URL, out / DOWNLOAD)
    return out / DOWNLOAD


def read_sets(corpus: Path) -> dict[str, list[Utterance]]:
    """The test set is the official one. Dev is one training speaker in seven."""
    official = _read_part(corpus, "train")
    held_out = set(sorted({u.speaker for u in official})[3::7])
    return {
        "train": [u for u in official if u.speaker not in held_out],
        "dev": [u for u in official if u.speaker in held_out],
        "test": _read_part(corpus, "test"),
    }


def write_an4_task(
    out: Path, corpus: Path, sets: Mapping[str, Sequence[Utterance]], overwrite: bool
) -> None:
    entries = read_lexicon(require_file(corpus / "etc/an4.dic", _CURE))
    lexicon = [(entry.word, entry.phones) for entry in entries]
    write_task(
        out, sets, lexicon, estimate_ngram([], 1, "uniform", dict(lexicon)), overwrite=overwrite
    )


def _read_part(corpus: Path, part: str) -> list[Utterance]:
    file_ids = require_file(corpus / f"etc/an4_{part}.fileids", _CURE)
    transcription = require_file(corpus / f"etc/an4_{part}.transcription", _CURE)
    words_of = {
        row[-1].strip("()"): [word for word in row[:-1] if word not in ("<s>", "</s>")]
        for _, row in read_rows(transcription)
    }
    utterances = []
    for line, file_id in read_lines(file_ids):
        match = _FILE_ID.fullmatch(file_id)
        if match is None or match["name"] not in words_of:
            raise InputError(f'"{file_id}" has no transcript; {_CURE}', file_ids, line)
        speaker = match["speaker"]
        prompt = match["prompt"]
        wav = require_file(corpus / f"wav/{file_id}.wav", _CURE)
        tags = {"gender": speaker[0], "style": "census" if prompt[:3] == "cen" else "prompted"}
        words = words_of[match["name"]]
        utterances.append(Utterance(f"{speaker}-{prompt}", speaker, wav, words, tags))
    return utterances
