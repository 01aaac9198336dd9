"""Time and memory of training on a corpus, and on ten copies of it under other speakers' names.

Run it in the work folder of `run.sh --stop-stage 3`. Features are computed for every copy.
"""

import argparse
from pathlib import Path

from harness import Cost, run

HERE = Path.cwd()
WORK = Path("exp/growth")


def train(copies: int, args: argparse.Namespace) -> dict[str, Cost]:
    home = WORK / str(copies)
    parts = [home / f"copy{number}" for number in range(copies)]
    for part in parts:
        prefixes = ("--spk-prefix", f"{part.name}-", "--utt-prefix", f"{part.name}-")
        run(HERE, "utils/copy_data_dir.sh", *prefixes, "data/train", part)
    run(HERE, "utils/combine_data.sh", home / "data", *parts)
    speech = (home / "data", "data/lang")
    size = (args.leaves, args.gaussians)
    steps = {
        "features": ("steps/make_mfcc.sh", "--nj", 2, speech[0]),
        "CMVN": ("steps/compute_cmvn_stats.sh", speech[0]),
        "mono": ("steps/train_mono.sh", "--nj", 2, *speech, home / "mono"),
        "tri1": ("steps/train_deltas.sh", *size, *speech, home / "mono", home / "tri1"),
        "tri2": ("steps/train_lda_mllt.sh", *size, *speech, home / "tri1", home / "tri2"),
        "tri3": ("steps/train_sat.sh", *size, *speech, home / "tri2", home / "tri3"),
    }
    costs = {name: run(HERE, *command) for name, command in steps.items()}
    return costs | {"all": sum(costs.values(), Cost())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, value in {"copies": 10, "leaves": 500, "gaussians": 6000}.items():
        parser.add_argument(f"--{name}", type=int, default=value)
    args = parser.parse_args()
    small = train(1, args)
    large = train(args.copies, args)
    print("| step | once, s | copies, s | ratio | once, MB | copies, MB |\n" + "|---" * 6 + "|")
    for name, one in small.items():
        many = large[name]
        times = f"{one.seconds:.1f} | {many.seconds:.1f} | {many.seconds / one.seconds:.1f}"
        print(f"| {name} | {times} | {one.megabytes:.0f} | {many.megabytes:.0f} |")


if __name__ == "__main__":
    main()
