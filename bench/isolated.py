"""Speed, memory and miss rate of the isolated-word recogniser, on one core.

usage: python bench/isolated.py WORK MODEL... [--data test]

WORK is a folder from `run.sh --corpus prompts`, and each MODEL a directory in it, such as
exp/tri1. A time is that of the whole command, with its start and the building of the tree.
"""

import argparse
import os
import tempfile
from pathlib import Path

from harness import run

from pyhmm.corpus.data_dir import DataDir
from pyhmm.features.source import open_features, read_frame_shift


def seconds_of(data: Path) -> float:
    script, utterances = open_features(DataDir.read(data))
    return sum(script.shape(key)[0] for key in utterances) * read_frame_shift(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("work", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--data", default="test", help="a set of single words in WORK/data")
    args = parser.parse_args()
    os.chdir(args.work)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    lang = Path("data/lang").resolve()
    data = Path("data", args.data).resolve()
    speech = seconds_of(data)
    print(f"{speech:.0f} seconds of speech\n")
    print("| model | seconds | CPU seconds | times faster than real time | MB | result |")
    print("|---|---|---|---|---|---|")
    scratch = Path(tempfile.mkdtemp(prefix="isolated-"))  # kept, for its log and N-best lists
    step = ("pyhmm", "decode-isolated", "--nj", 1, "--one-word", "true")
    # The first run after an installation compiles the kernels.
    run(scratch, "pyhmm", "subset-data-dir", data, 1, "one")
    run(scratch, *step, lang, args.models[0].resolve(), "one", "warm")
    for number, model in enumerate(args.models):
        cost = run(scratch, *step, lang, model.resolve(), data, number)
        result = (scratch / f"{number}/results").read_text().strip()
        print(
            f"| {model} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | "
            f"{speech / cost.seconds:.1f} | {cost.megabytes:.0f} | {result} |"
        )
    print(f"\nThe output is in {scratch}")


if __name__ == "__main__":
    main()
