"""Measure table 1 of the feature-dependent splitting paper, with the costs of each model.

Run it in the work folder of `run.sh --corpus ru --stop-stage 5`. Two models are made at a time.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from errors import difference, percent, read_words
from evaluation import HERE, Outcome, evaluate
from harness import Cost, run

from pyhmm.model.directory import load_model

Setting = tuple[int, int, str, int]  # parameters, length, type, allophones
SETTINGS: list[Setting] = [
    *product((10400, 20800), (3, 5), ("vector", "async", "sync"), [100]),
    (10400, 3, "async", 25),
]


def measure(setting: Setting) -> tuple[str, Cost, Outcome]:
    parameters, length, kind, allophones = setting
    exp = "exp/fd_" + "_".join(map(str, setting))
    options = ("--type", kind, "--num-params", parameters, "--max-length", length)
    limit = ("--split-opts", f"--max-allophones {allophones}")
    cost = run(
        HERE, "steps/train_fdsss.sh", *options, *limit, "data/train", "data/lang", "exp/tri1", exp
    )
    return exp, cost, evaluate(exp, "--acwt", 0.125, span=(3, 14))


def main() -> None:
    reference = read_words(Path("data/test/text"))
    baselines = {}
    print(
        "| parameters | length | type | allophones | error | change | decoding | training s | MB |"
    )
    print("|---" * 9 + "|")
    with ThreadPoolExecutor(2) as pool:
        for setting, (exp, cost, found) in zip(SETTINGS, pool.map(measure, SETTINGS), strict=True):
            baseline = baselines.setdefault(setting[:2], found)
            cells = [
                load_model(Path(exp)).gaussians.num_parameters,
                *setting[1:],
                f"{percent(reference, found.words):.2f}",
                difference(reference, baseline.words, found.words),
                f"{found.seconds / baseline.seconds:.1f}",
                f"{cost.seconds:.0f}",
                f"{cost.megabytes:.0f}",
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
