"""Time the same recipe on pyhmm and on real Kaldi, one after the other.

Kaldi's programs must be on PATH. TASK is the work folder of `run.sh --stop-stage 1`.
"""

import argparse
import gzip
import sys
from pathlib import Path

from harness import Cost, error_rate, prepare, run

SPEED_TARGETS = {"Gaussian scoring": 15, "training": 3, "decoding": 3}
MEMORY_TARGET = 2048


def recipe(folder: Path, args: argparse.Namespace) -> dict[str, Cost]:
    costs: dict[str, Cost] = {}
    jobs = ("--nj", args.nj)

    def step(name: str, *command: object) -> None:
        costs[name] = costs.get(name, Cost()) + run(folder, *command)

    for part in ("train", "dev", "test"):
        step("features", "steps/make_mfcc.sh", *jobs, f"data/{part}")
        step("features", "steps/compute_cmvn_stats.sh", f"data/{part}")
    (folder / "lm.gz").write_bytes(gzip.compress((folder / "data/local/lm.arpa").read_bytes()))
    positions = ("--position-dependent-phones", args.position_dependent_phones)
    step("lang", "utils/prepare_lang.sh", *positions, "data/local/dict", "<UNK>", "tmp", "lang")
    step("lang", "utils/format_lm.sh", "lang", "lm.gz", "data/local/dict/lexicon.txt", "lang_test")
    train = ("data/train", "lang")
    step("training", "steps/train_mono.sh", *jobs, *train, "mono")
    step("training", "steps/align_si.sh", *jobs, *train, "mono", "ali")
    step("training", "steps/train_deltas.sh", args.leaves, args.gaussians, *train, "ali", "tri1")
    step("graph", "utils/mkgraph.sh", "lang_test", "tri1", "tri1/graph")
    weights = ("--min-lmwt", args.min_lmwt, "--max-lmwt", args.max_lmwt)
    for part in ("dev", "test"):
        places = ("tri1/graph", f"data/{part}", f"tri1/decode_{part}")
        step("decoding", "steps/decode.sh", *jobs, "--skip-scoring", "true", *places)
        step("WER scoring", "steps/score_kaldi.sh", *weights, places[1], places[0], places[2])
    return costs


def gaussian_scoring(kaldi: Path) -> tuple[Cost, Cost]:
    """Both programs whole, on one thread, with Kaldi's model and the test set's features."""
    lists = ("scp:data/test/cmvn.scp", "scp:data/test/feats.scp")
    run(kaldi, "apply-cmvn", "--utt2spk=ark:data/test/utt2spk", *lists, "ark:normal.ark")
    run(kaldi, "add-deltas", "ark:normal.ark", "ark:final.ark")
    files = ("tri1/final.mdl", "ark:final.ark", "ark:/dev/null")
    run(kaldi, "pyhmm", "compute-likes", *files)  # compiles the kernel
    return run(kaldi, "pyhmm", "compute-likes", *files), run(kaldi, "gmm-compute-likes", *files)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kaldi", type=Path, help="Kaldi's root folder")
    parser.add_argument("task", type=Path)
    parser.add_argument("work", type=Path)
    defaults = {"nj": 2, "leaves": 500, "gaussians": 6000, "min-lmwt": 12, "max-lmwt": 24}
    for name, value in {**defaults, "position-dependent-phones": "true"}.items():
        parser.add_argument(f"--{name}", default=value)
    args = parser.parse_args()
    work = args.work.resolve()

    recipe(prepare(work / "warm-up", args.task), args)  # compiles the kernels, reads the audio
    ours = recipe(prepare(work / "pyhmm", args.task), args)
    theirs = recipe(prepare(work / "kaldi", args.task, args.kaldi.resolve() / "egs/wsj/s5"), args)
    ours["Gaussian scoring"], theirs["Gaussian scoring"] = gaussian_scoring(work / "kaldi")

    print(
        "| step | Kaldi s | pyhmm s | ratio | CPU ratio | pyhmm MB | target |\n" + "|---" * 7 + "|"
    )
    missed = False
    for name, cost in ours.items():
        ratio, target = theirs[name].seconds / cost.seconds, SPEED_TARGETS.get(name)
        met = target is None or (ratio >= target and cost.megabytes < MEMORY_TARGET)
        verdict = "" if target is None else f"{target}: {'met' if met else 'MISSED'}"
        times = f"{theirs[name].seconds:.1f} | {cost.seconds:.1f} | {ratio:.1f}"
        cpu = theirs[name].cpu_seconds / cost.cpu_seconds
        print(f"| {name} | {times} | {cpu:.1f} | {cost.megabytes:.0f} | {verdict} |")
        missed |= not met
    rates = [error_rate(work / name / "tri1") for name in ("kaldi", "pyhmm")]
    print("\ntri1 test error: Kaldi {:.2f}, pyhmm {:.2f}".format(*rates))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
