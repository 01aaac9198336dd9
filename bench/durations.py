"""Measure OMD and POMD against the single path, also at OMD's size, and what they cost.

Run it in the work folder of `run.sh --corpus libri --stop-stage 3`, or of any other corpus.
POMD's two other styles are the source retrained on the faster and the slower half of the speech.
"""

import argparse
import time
from pathlib import Path

from errors import difference, percent, read_words
from evaluation import decode
from folds import pyhmm, subset

from pyhmm.model.directory import load_model

WORK = Path("exp/durations")
TRAIN = Path("data/train")
LANG = Path("data/lang")
SOURCE = Path("exp/tri1")
SELECTIONS: dict[str, tuple[object, ...]] = {
    "omd": (),
    "mp50": ("--select", "mp"),
    "paper": ("--criterion", "errors", "--significance", 1, "--duration-scale", 0.1),
}
SYSTEMS = (*SELECTIONS, "equal_size", "pomd")


def speaking_rates() -> list[Path]:
    """Models of the faster and of the slower half, by frames for each letter of the transcript."""
    text = read_words(TRAIN / "text")
    frames = read_words(TRAIN / "utt2num_frames")
    ranked = sorted(text, key=lambda u: int(frames[u][0]) / max(len("".join(text[u])), 1))
    middle = len(ranked) // 2
    halves = {"fast": ranked[:middle], "slow": ranked[middle:]}
    for name, utterances in halves.items():
        data = WORK / f"{name}_data"
        subset(TRAIN, "--utt-list", utterances, data)
        pyhmm("reestimate", "--num-iters", 3, data, LANG, SOURCE, WORK / name)
    return [WORK / name for name in halves]


def train(system: str) -> Path:
    """`equal_size` and `pomd` need `omd`."""
    exp = WORK / system
    places = (TRAIN, LANG, SOURCE, exp)
    if system in SELECTIONS:
        pyhmm("select-durations", "--dev", "data/dev", *SELECTIONS[system], *places)
    elif system == "equal_size":
        pyhmm("reestimate", "--totgauss", len(load_model(WORK / "omd").gaussians), *places)
    else:
        pyhmm("combine-parallel", WORK / "omd", *speaking_rates(), exp)
    return exp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--systems", nargs="+", choices=SYSTEMS, default=["omd", "equal_size"])
    parser.add_argument("--beam", type=float, default=13)
    args = parser.parse_args()
    reference = read_words(Path("data/test/text"))
    baseline = None
    print("| model | Gaussians | test error | change | training s | decoding s |")
    for system in ("single", *args.systems):
        start = time.process_time()
        exp = SOURCE if system == "single" else train(system)
        seconds = time.process_time() - start
        pyhmm("mkgraph", "data/lang_test", exp, exp / "graph")
        decode(str(exp), "data/dev", "decode_dev", "--beam", args.beam, span=(3, 24))
        found = decode(str(exp), "data/test", "decode_test", "--beam", args.beam)
        baseline = baseline or found
        size = len(load_model(exp).gaussians)
        error = percent(reference, found.words)
        change = difference(reference, baseline.words, found.words)
        costs = f"{seconds:.0f} | {found.seconds:.0f}"
        print(f"| {system} | {size} | {error:.2f} | {change} | {costs} |", flush=True)


if __name__ == "__main__":
    main()
