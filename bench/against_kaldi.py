"""Time Kaldi's standard recipe, monophones to SAT, on real Kaldi and then on pyhmm.

Kaldi's programs must be on PATH. TASK is the work folder of `run.sh --stop-stage 1`.
"""

import argparse
import gzip
import sys
from pathlib import Path

from harness import Cost, error_rate, prepare, run

SYSTEMS = {"mono": "mono", "tri1": "deltas", "tri2": "lda_mllt", "tri3": "sat"}
TOTALS = {"all training": ("train", "align"), "all decoding": ("decode",), "whole recipe": ("",)}


def recipe(folder: Path, args: argparse.Namespace) -> dict[str, Cost]:
    costs: dict[str, Cost] = {}
    jobs = ("--nj", args.nj)
    train = ("data/train", "lang")
    before = ""

    def step(name: str, *command: object) -> None:
        costs[name] = costs.get(name, Cost()) + run(folder, *command)

    for part in ("train", "dev", "test"):
        step("features", "steps/make_mfcc.sh", *jobs, f"data/{part}")
        step("features", "steps/compute_cmvn_stats.sh", f"data/{part}")
    (folder / "lm.gz").write_bytes(gzip.compress((folder / "data/local/lm.arpa").read_bytes()))
    positions = ("--position-dependent-phones", args.position_dependent_phones)
    step("lang", "utils/prepare_lang.sh", *positions, "data/local/dict", "<UNK>", "tmp", "lang")
    step("lang", "utils/format_lm.sh", "lang", "lm.gz", "data/local/dict/lexicon.txt", "lang_test")
    weights = ("--min-lmwt", args.min_lmwt, "--max-lmwt", args.max_lmwt)
    for exp, kind in SYSTEMS.items():
        inputs = (*jobs, *train)
        if before:
            step("align", "steps/align_si.sh", *inputs, before, f"{before}_ali")
            inputs = (args.leaves, args.gaussians, *train, f"{before}_ali")
        step(f"train {exp}", f"steps/train_{kind}.sh", *inputs, exp)
        step("graphs", "utils/mkgraph.sh", "lang_test", exp, f"{exp}/graph")
        decoder = "steps/decode_fmllr.sh" if kind == "sat" else "steps/decode.sh"
        before = exp
        for part in ("dev", "test"):
            graph = f"{exp}/graph"
            data = f"data/{part}"
            out = f"{exp}/decode_{part}"
            step(f"decode {exp}", decoder, *jobs, "--skip-scoring", "true", graph, data, out)
            step("scoring", "steps/score_kaldi.sh", *weights, data, graph, out)
    for name, starts in TOTALS.items():
        steps = (
            cost for step, cost in costs.items() if step.startswith(starts) and step not in TOTALS
        )
        costs[name] = sum(steps, Cost())
    return costs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kaldi", type=Path, help="Kaldi's root folder")
    parser.add_argument("task", type=Path)
    parser.add_argument("work", type=Path)
    defaults = {"nj": 2, "leaves": 500, "gaussians": 6000, "min-lmwt": 12, "max-lmwt": 24}
    for name, value in {**defaults, "position-dependent-phones": "true"}.items():
        parser.add_argument(f"--{name}", default=value)
    parser.add_argument("--target", type=float, default=5, help="ratio that the totals must reach")
    parser.add_argument("--warm", action="store_true", help="the kernels are already compiled")
    args = parser.parse_args()
    work = args.work.resolve()

    theirs = recipe(prepare(work / "kaldi", args.task, args.kaldi.resolve() / "egs/wsj/s5"), args)
    if not args.warm:
        recipe(prepare(work / "warm-up", args.task), args)
    ours = recipe(prepare(work / "pyhmm", args.task), args)

    print(
        "| step | Kaldi s | pyhmm s | ratio | CPU ratio | Kaldi MB | pyhmm MB |\n"
        + "|---" * 7
        + "|"
    )
    missed = []
    for name, cost in ours.items():
        other = theirs[name]
        ratio = other.seconds / cost.seconds
        cpu = other.cpu_seconds / cost.cpu_seconds
        times = f"{other.seconds:.1f} | {cost.seconds:.1f} | {ratio:.1f} | {cpu:.1f}"
        print(f"| {name} | {times} | {other.megabytes:.0f} | {cost.megabytes:.0f} |")
        if ratio < (args.target if name in TOTALS else other.seconds > 1):
            missed.append(name)
    for exp in SYSTEMS:
        rates = [error_rate(work / name / exp) for name in ("kaldi", "pyhmm")]
        print("{} test error: Kaldi {:.2f}, pyhmm {:.2f}".format(exp, *rates))
    print("missed:", ", ".join(missed) or "nothing")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
