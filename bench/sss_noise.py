"""Compare environment splits by noise with the single-path net and tied triphones.

Run it in the work folder of `run.sh --corpus an4-noisy --stop-stage 5`.
"""

from evaluation import HERE, evaluate, noise_parts, row
from harness import run

SIZES = ("--num-states", 700, "--num-gauss", 6000)
SYSTEMS = {
    "tied triphone": ("--domains", "context"),
    "single-path": ("--domains", "context time"),
    "paths by noise": ("--tags", "noise", "--hold", "phone"),
}


def main() -> None:
    print("| model | seen | unseen | all | change | time |\n" + "|---" * 6 + "|")
    baseline = None
    for name, options in SYSTEMS.items():
        exp = f"exp/{name.replace(' ', '_')}"
        run(
            HERE, "steps/train_sss.sh", *SIZES, *options, "data/train", "data/lang", "exp/tri1", exp
        )
        outcome = evaluate(exp)
        baseline = baseline or outcome
        row(name, outcome, baseline, noise_parts())


if __name__ == "__main__":
    main()
