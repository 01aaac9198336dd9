"""Measure feature-dependent splitting against ML-SSS of equal size, and against triphones.

Run it in the work folder of `run.sh --corpus ru --stop-stage 5`.
"""

from pathlib import Path
from typing import NamedTuple

from errors import difference, percent, read_words
from evaluation import HERE, Outcome, evaluate
from harness import run

from pyhmm.model.directory import load_model

INPUTS = ("data/train", "data/lang", "exp/tri1")
LM_WEIGHTS = (3, 14)
PAPERS_SIZE = (
    *("--num-params", 10400),
    *("--split-opts", "--min-gain 12 --min-frames 50"),
    *("--train-opts", "--num-iters 5 --realign-iters 3"),
)


class System(NamedTuple):
    name: str
    parameters: int
    outcome: Outcome


def measure(name: str, script: str | None = None, *options: object) -> System:
    """Without a script, the model is there already."""
    exp = f"exp/{name}"
    if script:
        run(HERE, f"steps/{script}", *options, *INPUTS, exp)
    parameters = load_model(Path(exp)).gaussians.num_parameters
    return System(name, parameters, evaluate(exp, span=LM_WEIGHTS))


def print_row(system: System, baseline: System) -> None:
    reference = read_words(Path("data/test/text"))
    cells = [
        system.name,
        f"{system.parameters:,}",
        f"{percent(reference, system.outcome.words):.2f}",
        difference(reference, baseline.outcome.words, system.outcome.words),
        baseline.name,
    ]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    print("| system | parameters | error | change | against |")
    print("|---" * 5 + "|")
    vector = measure("fd_vector", "train_fdsss.sh", "--type", "vector", *PAPERS_SIZE)
    print_row(vector, vector)
    for kind in ("async", "sync"):
        print_row(measure(f"fd_{kind}", "train_fdsss.sh", "--type", kind, *PAPERS_SIZE), vector)

    default = measure("fd_default", "train_fdsss.sh")
    model = load_model(Path("exp/fd_default"))
    # Its many mixture weights count too, so that the baseline is not the smaller model.
    gaussians = (default.parameters + len(model.gaussians)) // (2 * model.dim + 1)
    size = ("--domains", "context time", "--num-gauss", gaussians)
    for baseline in (measure("tri1"), measure("fd_whole_vectors", "train_sss.sh", *size)):
        print_row(baseline, baseline)
        print_row(default, baseline)


if __name__ == "__main__":
    main()
