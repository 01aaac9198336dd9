"""Measure tables 2, 3, 4, 7 and 8 of the multi-duration paper, and the time that selection takes.

Run it in the work folder of `run.sh --corpus ru --stop-stage 3`, or of `an4`, which is then
cross-validated. All models are phonetic tied mixtures. On AN4, SP is trained and all are tested on
the census style, and RD is trained on the prompted one. ru has one style: SP is trained on all of
it, and RD on its slower half.
"""

import argparse
import logging
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import median

from errors import Words, difference, percent, read_words
from evaluation import evaluate
from folds import pooled, pyhmm, speaker_folds, subset

from pyhmm.methods.duration.shapes import TOPOLOGIES
from pyhmm.methods.duration.table import read_durations
from pyhmm.model.directory import load_model

WORK = Path("exp/durations")
LANG = Path("data/lang")
SELECTIONS: dict[str, tuple[object, ...]] = {
    "OMD": (),
    "OMD, best always": ("--significance", 1),
    **{
        f"{kind.upper()} {topology}": ("--select", kind, "--topology", topology)
        for kind, topology in product(("md", "mp"), TOPOLOGIES)
    },
}
PARALLEL = {"OMD + SP": ("OMD", "SP"), "OMD + RD": ("OMD", "RD"), "POMD": ("OMD", "SP", "RD")}
EQUAL = {"one path of OMD + RD's size": "OMD + RD", "one path of POMD's size": "POMD"}
SYSTEMS = ("SP", "RD", *SELECTIONS, *PARALLEL, *EQUAL)


@dataclass(frozen=True)
class Setup:
    home: Path  # holds the data sets sp, rd, both and dev, and gets the models
    leaves: int
    gaussians: int
    jobs: int

    def exp(self, system: str) -> Path:
        return self.home / f"system{SYSTEMS.index(system)}"

    def size(self, system: str) -> int:
        return len(load_model(self.exp(system)).gaussians)

    def single_path(self, system: str, data: str, gaussians: int) -> None:
        speech = (self.home / data, LANG)
        mono = self.home / f"mono_{data}"
        if not mono.exists():
            pyhmm("train-mono", "--nj", self.jobs, *speech, mono)
        tied = ("--tied-mixtures", "true", self.leaves, gaussians)
        pyhmm("train-deltas", *tied, *speech, mono, self.exp(system))


def train(setup: Setup) -> float:
    """Make every system. Returns the seconds of the 22-candidate selection."""
    setup.single_path("SP", "sp", setup.gaussians)
    setup.single_path("RD", "rd", setup.gaussians)
    home = setup.home
    seconds = {}
    for system, options in SELECTIONS.items():
        inputs = ("--dev", home / "dev", "--cache", home / "cache", home / "sp", LANG)
        start = time.perf_counter()
        pyhmm("select-durations", *options, *inputs, setup.exp("SP"), setup.exp(system))
        seconds[system] = time.perf_counter() - start
    for system, parts in PARALLEL.items():
        pyhmm("combine-parallel", *map(setup.exp, parts), setup.exp(system))
    for system, rival in EQUAL.items():
        setup.single_path(system, "both", setup.size(rival))
    return seconds["OMD"]


def one_style() -> tuple[list[Setup], Words, dict[str, Words]]:
    setup = Setup(WORK, 1800, 10000, 2)
    data = Path("data/train")
    text = read_words(data / "text")
    frames = read_words(data / "utt2num_frames")
    slow = sorted(text, key=lambda u: int(frames[u][0]) / len(text[u]))[len(text) // 2 :]
    for name, keys in {"sp": text, "both": text, "rd": slow}.items():
        subset(data, "--utt-list", keys, WORK / name)
    pyhmm("copy-data-dir", "data/dev", WORK / "dev")
    print(f"selection took {train(setup):.0f} s")
    found = {s: evaluate(str(setup.exp(s)), span=(3, 14)).words for s in SYSTEMS}
    return [setup], read_words(Path("data/test/text")), found


def run_fold(setup: Setup) -> None:
    train(setup)
    for exp in map(setup.exp, SYSTEMS):
        places = (exp / "graph", setup.home / "test", exp / "test")
        pyhmm("mkgraph", "data/lang_test", exp, places[0])
        pyhmm("decode", "--nj", 1, "--skip-scoring", "true", "--lattice-beam", 4, *places)
        weights = ("--stats", "false", "--min-lmwt", 8, "--max-lmwt", 26)
        pyhmm("score-kaldi", *weights, places[1], places[0], places[2])


def two_styles(count: int) -> tuple[list[Setup], Words, dict[str, Words]]:
    folds = speaker_folds(WORK, count)
    setups = []
    style, speaker = (read_words(WORK / "all" / name) for name in ("utt2style", "utt2spk"))
    for number, (held, others) in enumerate(folds):
        setups.append(Setup(WORK / str(number), 300, 1700, 1))
        dev = others[::5]
        rest = [s for s in others if s not in dev]
        sets = {"test": (held, "census"), "dev": (dev, "census"), "sp": (rest, "census")}
        for name, (speakers, only) in {
            **sets,
            "rd": (rest, "prompted"),
            "both": (rest, ""),
        }.items():
            keys = (u for u in style if speaker[u][0] in speakers and only in ("", style[u][0]))
            subset(WORK / "all", "--utt-list", keys, setups[-1].home / name)
    with ProcessPoolExecutor() as pool:
        list(pool.map(run_fold, setups))
    homes = [setup.home for setup in setups]
    reference = {k: v for home in homes for k, v in read_words(home / "test/text").items()}
    return setups, reference, {s: pooled(homes, setups[0].exp(s).name, "test") for s in SYSTEMS}


def print_thresholds(setups: list[Setup]) -> None:
    """The median over the folds, of phones that get a threshold in at least half of them."""
    tables = [read_durations(setup.exp("OMD") / "durations.xml") for setup in setups]
    phones: dict[float, list[str]] = {}
    for records in zip(*tables, strict=True):
        found = [record.rate_threshold for record in records if record.rate_threshold]
        if 2 * len(found) >= len(records):
            phones.setdefault(round(median(found), -1), []).append(records[0].name)
    for threshold in sorted(phones):
        print(f"| {threshold:.0f} | {' '.join(phones[threshold])} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, default=4)
    folds = parser.parse_args().folds
    logging.disable(logging.INFO)
    has_styles = Path("data/train/utt2style").exists()
    setups, reference, found = two_styles(folds) if has_styles else one_style()
    print_thresholds(setups)
    print(f"\n{sum(map(len, reference.values()))} words\n| model | Gaussians | error | change |")
    for system, words in found.items():
        size = round(sum(setup.size(system) for setup in setups) / len(setups))
        change = difference(reference, found["SP"], words)
        print(f"| {system} | {size} | {percent(reference, words):.2f} | {change} |")
    for system, rival in EQUAL.items():
        print(f"{rival} against {system}: {difference(reference, found[system], found[rival])}")


if __name__ == "__main__":
    main()
