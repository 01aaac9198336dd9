"""Measure scenes, with and without transforms, against one scene trained as long.

Run it in a work folder of run.sh that has exp/tri1, such as that of an4-noisy or ocean. Every model
has tri1's states and Gaussians, and 11 further iterations. Times are CPU seconds of decode.sh.
"""

import argparse
from pathlib import Path

from errors import read_words
from evaluation import HERE, evaluate, noise_parts, row
from harness import run

SYSTEMS = {
    "paper": ("--train-opts", "--transform-iters 0"),
    "one_transform": ("--num-scenes", 1),  # what a transform gains without scenes
    "default": (),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tags", default="gender noise snr")
    parser.add_argument("decode_options", nargs="*", help="for decode.sh, after --")
    args = parser.parse_args()
    source = ("data/train", "data/lang", "exp/tri1")
    has_noises = Path("data/test/utt2noise").exists()
    parts = noise_parts() if has_noises else [read_words(Path("data/test/text"))]
    columns = ["model", *(["seen", "unseen"] if has_noises else []), "all", "change", "time"]
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")

    run(HERE, "pyhmm", "reestimate", *source, "exp/one_scene")
    baseline = evaluate("exp/one_scene", *args.decode_options)
    row("one scene", baseline, baseline, parts)
    for name, options in SYSTEMS.items():
        exp = f"exp/scenes_{name}"
        run(HERE, "steps/train_scenes.sh", "--tags", args.tags, *options, *source, exp)
        row(name, evaluate(exp, *args.decode_options), baseline, parts)


if __name__ == "__main__":
    main()
