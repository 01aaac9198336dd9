"""Compare the multi-path net with the single path, and that with its source, at equal Gaussians.

Run it in a work folder of run.sh. For `ocean`, give exp/tri1 and --tags "age gender"; for `libri`,
exp/tri3.
"""

import argparse
from pathlib import Path

from errors import percent, read_words
from evaluation import HERE, evaluate, row
from harness import run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", help="model directory with alignments")
    parser.add_argument("--tags", default="gender")
    parser.add_argument("--decode-opts", default="", help="such as narrower beams")
    args = parser.parse_args()
    systems = {
        "single-path": ("--domains", "context time"),
        "multi-path": ("--tags", args.tags),
    }
    search = args.decode_opts.split()
    text = read_words(Path("data/test/text"))
    before = evaluate(args.source, *search)
    print("| model | test | change from the row above | time |\n" + "|---" * 4 + "|")
    print(f"| {args.source} | {percent(text, before.words):.2f} | | |")
    for name, options in systems.items():
        exp = f"{args.source}_{name}"
        run(HERE, "steps/train_sss.sh", *options, "data/train", "data/lang", args.source, exp)
        outcome = evaluate(exp, *search)
        row(name, outcome, before, [text])
        before = outcome


if __name__ == "__main__":
    main()
