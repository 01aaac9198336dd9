"""Measure tables 1 and 2 of the synchronous HMM paper.

Run it in the work folder of `run.sh --corpus an4-noisy --stop-stage 5`. The baseline has the same
Gaussians and the same further training as the scene models. Times are CPU seconds of decode.sh.
"""

import argparse
from pathlib import Path

from errors import difference, percent
from evaluation import HERE, Outcome, decode, evaluate, noise_parts, row
from harness import run

SCENES = (2, 6, 10, 18, 34)
THRESHOLDS = (100, 50, 20)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exact-every", type=int, default=1, help="search exactly on 1 in N")
    args = parser.parse_args()
    train = ("data/train", "data/lang")
    run(HERE, "steps/align_si.sh", "--nj", 2, *train, "exp/tri1", "exp/tri1_ali")
    run(HERE, "steps/train_deltas.sh", 500, 9000, *train, "exp/tri1_ali", "exp/tri20")
    run(HERE, "pyhmm", "reestimate", *train, "exp/tri20", "exp/scenes1")

    parts = noise_parts()
    text = parts[-1]
    columns = "| seen | unseen | all | change | time |\n" + "|---" * 6 + "|"
    baseline = evaluate("exp/scenes1")
    print("| scenes", columns)
    row(1, baseline, baseline, parts)
    tree = ("--tags", "gender noise snr", "--min-gain", 0, "--num-scenes")
    for count in SCENES:
        untied = ("--tying-opts", "--max-loss 0 --min-frames 0")
        run(
            HERE,
            "steps/train_scenes.sh",
            *untied,
            *tree,
            count,
            *train,
            "exp/tri20",
            f"exp/scenes{count}",
        )
        row(count, evaluate(f"exp/scenes{count}", "--scene-beam", "inf"), baseline, parts)

    print("\n| threshold", columns)
    run(HERE, "steps/train_scenes.sh", *tree, 18, *train, "exp/tri20", "exp/tied")
    pruned: dict[object, Outcome] = {"inf": evaluate("exp/tied", "--scene-beam", "inf")}
    for beam in THRESHOLDS:
        pruned[beam] = decode("exp/tied", "data/test", f"beam{beam}", "--scene-beam", beam)
    for label, outcome in pruned.items():
        row(label, outcome, baseline, parts)

    some = {u: text[u] for u in list(text)[:: args.exact_every]}
    Path("exact.list").write_text("".join(f"{u}\n" for u in some))
    run(HERE, "utils/subset_data_dir.sh", "--utt-list", "exact.list", "data/test", "data/exact")
    exact = decode("exp/tied", "data/exact", "exact", "--exact-scenes", "true")
    time = exact.seconds * args.exact_every / baseline.seconds
    rate = percent(some, exact.words)
    print(f"\nexact search: WER {rate:.2f} on {len(some)} utterances, time {time:.1f}")
    for label, outcome in pruned.items():
        print(f"threshold {label} against it: {difference(some, exact.words, outcome.words)}")


if __name__ == "__main__":
    main()
