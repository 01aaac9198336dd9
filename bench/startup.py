"""How soon pyhmm answers: its help, and decoding one utterance with and without compiled kernels.

Run it in a recipe folder, with a model directory that holds a graph.
"""

import argparse
import os
import tempfile
from pathlib import Path
from statistics import median

from harness import run

HERE = Path.cwd()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("exp", type=Path)
    parser.add_argument("data", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        os.environ["NUMBA_CACHE_DIR"] = f"{name}/cache"
        run(HERE, "utils/subset_data_dir.sh", "--first", args.data, 1, f"{name}/one")
        options = ("--nj", 1, "--skip-scoring", "true", "--model", args.exp)
        decode = ("steps/decode.sh", *options, args.exp / "graph", f"{name}/one", f"{name}/decode")
        print(f"| decoding one utterance, cold | {run(HERE, *decode).seconds:.1f} |")
        for label, command in {
            "the same, warm": decode,
            "pyhmm --help": ("pyhmm", "--help"),
        }.items():
            print(f"| {label} | {median(run(HERE, *command).seconds for _ in range(5)):.2f} |")


if __name__ == "__main__":
    main()
