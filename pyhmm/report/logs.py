"""What the logs of the steps say, ours or Kaldi's: times and training curves."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pyhmm.formats.text import read_bytes

_NUMBER = r"(-?\d{1,9}(?:\.\d{1,9})?)"
_ACCOUNTING = re.compile(rf"# Accounting: time={_NUMBER} ")
_ITERATION = re.compile(rf"iteration (\d{{1,9}}): (\d+) Gaussians, log-likelihood {_NUMBER} ")
_KALDI_LOG = re.compile(r"update\.(\d+)\.log")
_KALDI_ITERATION = re.compile(rf"Overall avg like per frame = {_NUMBER} ")


@dataclass(frozen=True)
class Time:
    seconds: float
    complete: bool  # whether every log gave its time


@dataclass(frozen=True)
class Iteration:
    number: int
    log_likelihood: float  # a frame
    gaussians: str = ""


def time_of(folders: Iterable[Path]) -> Time | None:
    """The sum over the folders' logs. A launcher may repeat the line, so the last one counts."""
    found = [_ACCOUNTING.findall(_text(log)) for folder in folders for log in folder.glob("*.log")]
    return Time(sum(float(each[-1]) for each in found if each), all(found)) if any(found) else None


def training_runs(folder: Path) -> list[list[Iteration]]:
    """A new run starts wherever the count of iterations starts again."""
    runs: list[list[Iteration]] = []
    for iteration in _iterations(folder):
        if not runs or iteration.number <= runs[-1][-1].number:
            runs.append([])
        runs[-1].append(iteration)
    return runs


def _iterations(folder: Path) -> list[Iteration]:
    if (folder / "train.log").exists():
        lines = _ITERATION.findall(_text(folder / "train.log"))
        return [Iteration(int(number), float(value), count) for number, count, value in lines]
    names = (_KALDI_LOG.fullmatch(log.name) for log in folder.glob("update.*.log"))
    return [
        Iteration(number, float(value))
        for number, name in sorted((int(name[1]), name[0]) for name in names if name)
        for value in _KALDI_ITERATION.findall(_text(folder / name))[-1:]
    ]


def _text(log: Path) -> str:
    """A log repeats file names and other programs' output, so it need not be UTF-8."""
    return read_bytes(log).decode(errors="replace")
