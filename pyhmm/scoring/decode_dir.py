"""The files of a decode directory: lattices in, error rates out."""

import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from pyhmm.corpus.data_dir import DataDir
from pyhmm.errors import InputError
from pyhmm.files import require_file, write_bytes
from pyhmm.formats.kaldi.jobs import job_archives
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.table import read_table
from pyhmm.formats.lattice import Lattice
from pyhmm.formats.text import read_text
from pyhmm.scoring.counts import Errors

_WER_LINE = re.compile(r"%WER \S+ \[ \d+ / (\d+), (\d+) ins, (\d+) del, (\d+) sub \]")
_SETTING = re.compile(r"wer_([1-9]\d*)_([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\Z")
_SCORE_IT = "score this directory with local/score.sh"


@dataclass(frozen=True)
class Setting:
    lm_weight: int
    penalty: str  # as it was typed, since it is part of file names

    def __str__(self) -> str:
        return f"LM weight {self.lm_weight}, penalty {self.penalty}"


@dataclass(frozen=True)
class DecodeDir:
    path: Path

    def lattices(self) -> Iterator[tuple[str, Lattice]]:
        """Those that are not empty."""
        seen = set()
        for archive in job_archives(self.path, "lat", "run steps/decode.sh"):
            for key, lattice in read_table(archive, read_lattice):
                if key in seen:
                    raise InputError(f'"{key}" has a second lattice; decode again', archive)
                seen.add(key)
                if lattice.num_states:
                    yield key, lattice

    @property
    def scoring(self) -> Path:
        return self.path / "scoring_kaldi"

    @property
    def references_file(self) -> Path:
        return self.scoring / "test_filt.txt"

    def record_data_dir(self, data: Path) -> None:
        write_bytes(self.scoring / "data_dir", os.fsencode(data.resolve()) + b"\n")

    def data_dir(self, utterances: Collection[str]) -> DataDir:
        """The one that scoring recorded, or else the nearest data/NAME above decode_NAME.

        The second serves what Kaldi scored, and a recipe folder that has moved.
        """
        record = self.scoring / "data_dir"
        name = self.path.name.partition("_")[2] or "test"
        places = [above / "data" / name for above in self.path.absolute().parents]
        if record.is_file():
            places.insert(0, Path(os.fsdecode(record.read_bytes().removesuffix(b"\n"))))
        for place in places:
            if os.path.isfile(place / "utt2spk"):  # noqa: PTH113 (Path raises on a damaged record)
                data = DataDir.read(place)
                if all(key in data.speaker_of for key in utterances):
                    return data
        raise InputError(f"no data directory with its speakers was found; {_SCORE_IT}", self.path)

    def hypotheses_file(self, setting: Setting) -> Path:
        return self.scoring / f"penalty_{setting.penalty}" / f"{setting.lm_weight}.txt"

    def wer_file(self, setting: Setting) -> Path:
        return self.path / f"wer_{setting.lm_weight}_{setting.penalty}"

    def wer_line(self, setting: Setting) -> str:
        path = require_file(self.wer_file(setting), f"{_SCORE_IT} at {setting}")
        for line in read_text(path).split("\n"):
            if _WER_LINE.match(line):
                return line
        raise InputError(f"no %WER line; {_SCORE_IT}", path)

    def errors(self, setting: Setting) -> Errors:
        return Errors(*map(int, _WER_LINE.findall(self.wer_line(setting))[0]))

    def best_setting(self) -> Setting:
        path = require_file(self.scoring / "best_wer", _SCORE_IT)
        match = _SETTING.search(read_text(path))
        if match is None:
            raise InputError(f"does not end with the name of a wer file; {_SCORE_IT}", path)
        return Setting(int(match[1]), match[2])
