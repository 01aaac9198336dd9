"""Measure phonemic mixtures against one component, or tables II, III and IV of their paper.

Run it in the work folder of `run.sh --corpus ru --stop-stage 5`, for phone error, of `an4`, or of
`prompts`, for isolated words. Two models are made at a time.
"""

import argparse
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from errors import Words, difference, percent, read_words
from evaluation import HERE, evaluate
from harness import run

from pyhmm.corpus.data_dir import DataDir, write_data_dir

WORK = Path("exp/mixtures")
IS_ISOLATED = all(len(words) == 1 for words in read_words(Path("data/test/text")).values())
IS_PHONES = not Path("data/lang/phones/word_boundary.int").exists()
PAPERS_FORM = ("--num-iters", 5, "--prior-frames", 0, "--variance-prior", 0)
# The 33 passes that the default takes on `ru`.
AS_MANY_PASSES = ("--unimodal-iters", 28, "--num-iters", 5, "--min-gain", 0)


@dataclass(frozen=True)
class System:
    components: int = 25
    share: int = 1  # of the training set: one utterance in so many
    form: str = "mixture"
    init: str = "tokens"
    covariance: str = "full"

    @property
    def options(self) -> list[object]:
        options = ["--components", self.components, "--form", self.form, "--init", self.init]
        options += ["--covariance", self.covariance]
        if self.init != "split":
            return [*options, *PAPERS_FORM]
        return [*options, *AS_MANY_PASSES] if self.components == 1 else options

    @property
    def exp(self) -> Path:
        return WORK / "_".join(Path(str(value)).name for value in vars(self).values())


OUR_SYSTEMS = [
    System(components=1, init="split", covariance="diag"),
    System(components=50, init="split", covariance="diag"),
    System(components=50, init="split", covariance="full"),
]
PAPERS_SYSTEMS = [
    *(System(components) for components in (1, 5, 25, 38)),
    *(System(init=init) for init in ("triphone", str(WORK / "other"))),
    *(System(form="triphones", share=share) for share in (1, 2, 4)),
    *(System(components, share) for components in (1, 25) for share in (2, 4)),
]


def make_subsets(systems: list[System]) -> None:
    utterances = DataDir.read("data/train").utterances
    for share in {system.share for system in systems}:
        listing = WORK / "list"
        listing.write_text("".join(f"{key}\n" for key in utterances[::share]))
        run(
            HERE,
            "utils/subset_data_dir.sh",
            "--utt-list",
            listing,
            "data/train",
            WORK / f"train{share}",
        )


def train_other_speaker(given: Path | None) -> None:
    """Without other speech, a quarter of the training set played 12% slower stands for it."""
    source = DataDir.read(given or WORK / "train4")
    data = WORK / "other_data"
    rate = re.findall(r"sample-frequency=(\d+)", Path("conf/mfcc.conf").read_text())[0]
    effects = f"{'' if given else 'speed 0.88'} rate {rate}"
    audio = {
        u: f"sox -V1 {path} -t wav - {effects} |" for u, path in source.table("wav.scp").items()
    }
    write_data_dir(data, {"wav.scp": audio, **{n: source.table(n) for n in ("text", "utt2spk")}})
    run(HERE, "steps/make_mfcc.sh", "--nj", 2, data)
    run(HERE, "steps/compute_cmvn_stats.sh", data)
    options = ("--cmvn-opts", Path("exp/tri1/cmvn_opts").read_text().strip(), "--num-iters", 20)
    run(HERE, "steps/train_mono.sh", "--nj", 2, *options, data, "data/lang", WORK / "other_mono")
    inputs = (data, "data/lang", WORK / "other_mono")
    run(HERE, "steps/train_mixture.sh", *System().options, *inputs, WORK / "other")


def measure(system: System) -> tuple[list[str], Words]:
    """The log-likelihood a frame in the last iteration and the miss rate, and the words found."""
    inputs = (WORK / f"train{system.share}", "data/lang", "exp/tri1")
    run(HERE, "steps/train_mixture.sh", *system.options, *inputs, system.exp)
    likelihood = re.findall(r"likelihood (\S+)", (system.exp / "log/train.log").read_text())[-1]
    if not IS_ISOLATED:
        search = ("--beam", 12, "--lattice-beam", 3, "--acwt", 0.2) if IS_PHONES else ()
        found = evaluate(str(system.exp), *search, span=(2, 10) if IS_PHONES else (7, 20))
        return [likelihood, ""], found.words
    out = system.exp / "isolated"
    run(
        HERE,
        "steps/decode_isolated.sh",
        "--one-word",
        "true",
        "data/lang",
        system.exp,
        "data/test",
        out,
    )
    return [likelihood, (out / "results").read_text().strip()], without_homophone_errors(
        out / "hyp.txt"
    )


def without_homophone_errors(path: Path) -> Words:
    sounds: dict[str, set[tuple[str, ...]]] = {}
    for word, *phones in map(
        str.split, Path("data/local/dict/lexicon.txt").read_text().splitlines()
    ):
        sounds.setdefault(word, set()).add(tuple(phones))
    said = read_words(Path("data/test/text"))
    return {
        u: said[u] if w and sounds[w[0]] & sounds[said[u][0]] else w
        for u, w in read_words(path).items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--other", type=Path, help="data directory of other speakers' speech")
    parser.add_argument("--paper", action="store_true", help="the paper's form and tables")
    args = parser.parse_args()
    systems = PAPERS_SYSTEMS if args.paper else OUR_SYSTEMS
    WORK.mkdir(exist_ok=True)
    make_subsets(systems)
    if args.paper:
        train_other_speaker(args.other)
    reference = read_words(Path("data/test/text"))
    baseline = None
    with ThreadPoolExecutor(2) as pool:
        for system, (cells, words) in zip(systems, pool.map(measure, systems), strict=True):
            baseline = baseline or words
            errors = f"{percent(reference, words):.2f}", difference(reference, baseline, words)
            print(
                "|",
                " | ".join(map(str, (*vars(system).values(), *errors, *cells))),
                "|",
                flush=True,
            )


if __name__ == "__main__":
    main()
