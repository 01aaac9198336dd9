"""Check models under real Kaldi and real HTK, and print the error rates that each reaches.

Run it in a recipe folder with data/{train,dev,test}. Each EXP must hold a graph, and decode_dev and
decode_test with their scores. Every decoder uses the LM weight and penalty that are best on dev.
Kaldi's and HTK's programs must be on PATH.
"""

import argparse
import re
import shutil
import subprocess
from pathlib import Path

from harness import best_setting, error_in, run

from pyhmm.model.directory import load_model

HERE = Path.cwd()
BEAM = 13  # the decoders' default, at an acoustic scale of 1/12


def errors(data: Path, labels: list[Path]) -> float:
    text = subprocess.check_output(["pyhmm", "mlf-to-text", "--silent", "!SIL", *labels], text=True)
    found = labels[0].with_suffix(".txt")
    found.write_text(text)
    report = subprocess.check_output(["pyhmm", "compute-wer", data / "text", found], text=True)
    return error_in(report)


def under_kaldi(exp: Path, args: argparse.Namespace) -> dict[str, object]:
    weight, penalty = best_setting(exp / "decode_dev")
    out = exp / "to_kaldi"
    wer = f"wer_{weight}_{penalty}"
    shutil.rmtree(out, ignore_errors=True)
    run(HERE, "pyhmm", "export-kaldi", args.lang, exp, out / "model")
    for name in ("steps", "utils"):
        (out / name).symlink_to(args.kaldi.resolve() / "egs/wsj/s5" / name)
    (out / "path.sh").write_text("")
    weights = ("--min-lmwt", weight, "--max-lmwt", weight, "--word-ins-penalty", penalty)
    score = ("steps/score_kaldi.sh", "--stats", "false", *weights, args.test)

    model = load_model(exp)
    transitions = ("--transition-scale", model.transition_scale)
    loops = ("--self-loop-scale", model.self_loop_scale)
    run(out, "utils/mkgraph.sh", *transitions, *loops, "model/lang", "model", "graph")
    run(
        out,
        "steps/decode.sh",
        "--nj",
        2,
        "--skip-scoring",
        "true",
        "graph",
        args.test,
        "model/decode",
    )
    run(out, *score, "graph", "model/decode")
    results: dict[str, object] = {
        "Kaldi decodes": error_in((out / "model/decode" / wer).read_text())
    }
    if not args.brief:
        shutil.copytree(exp / "decode_test", out / "ours", ignore=shutil.ignore_patterns("wer_*"))
        run(out, *score, "graph", "ours")
        results["Kaldi scores our lattices"] = error_in((out / "ours" / wer).read_text())
        lattices = ("model/final.mdl", "ark:gunzip -c ours/lat.*.gz|", "ark:/dev/null")
        run(out, "lattice-align-words", "graph/phones/word_boundary.int", *lattices)
        log = (out / "bench.log").read_text()
        results["lattice-align-words"] = re.findall(r"aligned (\d+ lattices; \d+ had errors)", log)[
            -1
        ]
        brief = ("--num-iters", 4, "--max-iter-inc", 2, "--realign-iters", 2, 300, 600)
        run(out, "steps/train_deltas.sh", *brief, HERE / "data/train", "model/lang", exp, "more")
        logs = "".join(path.read_text() for path in out.glob("more/log/acc.3.*.log"))
        done = sum(map(int, re.findall(r"Done (\d+) files", logs)))
        results["Kaldi trains on"] = f"{done} utterances"
    return results


def under_htk(exp: Path, args: argparse.Namespace) -> dict[str, object]:
    weight, penalty = best_setting(exp / "decode_dev")
    out = exp / "to_htk"
    shutil.rmtree(out, ignore_errors=True)
    run(HERE, "pyhmm", "export-htk", args.lang, exp, out)
    run(HERE, "pyhmm", "export-features", "--format", "htk", exp, args.test, out / "test")
    system = ("-C", "config", "-H", "hmmdefs")
    weights = ("-s", float(weight), "-r", float(weight), "-p", -weight * float(penalty))
    search = ("-S", "test/script", "-t", max(weight, 12) * BEAM, "-w", "wdnet", *weights, "-l", "*")
    run(out, "HVite", *system, *search, "-i", "found.mlf", "dict", "hmmlist")
    results: dict[str, object] = {
        "at home, with HTK's weights": with_htk_weights(exp, out, args),
        "HVite decodes": errors(args.test, [out / "found.mlf"]),
    }
    if not args.brief:
        lattices = f"ark:gunzip -c {exp}/decode_test/lat.*.gz|"
        run(HERE, "pyhmm", "lattice-to-slf", exp / "graph", exp, lattices, out / "slf")
        (out / "slf.scp").write_text("".join(f"{path}\n" for path in out.glob("slf/*.slf")))
        rescore = (
            "-f",
            "-s",
            float(weight),
            "-p",
            -weight * float(penalty),
            "-l",
            "*",
            "-S",
            "slf.scp",
        )
        (out / "rescore.conf").write_text("STARTWORD = !SIL\nENDWORD = !SIL\n")
        run(
            out,
            "HLRescore",
            "-C",
            "rescore.conf",
            "-X",
            "slf",
            *rescore,
            "-i",
            "rescored.mlf",
            "dict",
        )
        results["HLRescore on our lattices"] = errors(args.test, [out / "rescored.mlf"])
        results["HERest log-likelihood"] = reestimate(exp, out, system)
    return results


def with_htk_weights(exp: Path, out: Path, args: argparse.Namespace) -> float:
    """HTK weighs transitions as it does acoustics, and searches at the LM weight."""
    weight, penalty = best_setting(exp / "decode_dev")
    scales = ("--transition-scale", 1 / weight, "--self-loop-scale", 1 / weight)
    run(HERE, "pyhmm", "mkgraph", *scales, args.lang, exp, out / "graph")
    search = ("--model", exp, "--acwt", 1 / weight, "--beam", max(weight, 12) * BEAM / weight)
    run(out, "pyhmm", "decode", *search, "--skip-scoring", "true", "graph", args.test, "ours")
    weights = ("--min-lmwt", weight, "--max-lmwt", weight, "--word-ins-penalty", penalty)
    run(out, "pyhmm", "score-kaldi", *weights, args.test, "graph", "ours")
    return error_in((out / f"ours/wer_{weight}_{penalty}").read_text())


def reestimate(exp: Path, out: Path, system: tuple[str, ...]) -> str:
    """Two passes over dev, to show that the first raised the likelihood."""
    run(HERE, "pyhmm", "export-features", "--format", "htk", exp, "data/dev", out / "dev")
    run(HERE, "pyhmm", "text-to-mlf", "data/dev/text", out / "words.mlf")
    labels = ("-a", "-m", "-b", "!SIL", "-o", "SWT", "-l", "*", "-y", "lab", "-I", "words.mlf")
    run(out, "HVite", *system, "-S", "dev/script", *labels, "-i", "models.mlf", "dict", "hmmlist")
    (out / "new").mkdir()
    for source in ("hmmdefs", "new/hmmdefs"):
        data = ("-S", "dev/script", "-I", "models.mlf", "-t", 250, 150, 1000)
        run(out, "HERest", "-T", 1, "-C", "config", "-H", source, *data, "-M", "new", "hmmlist")
    averages = re.findall(r"log prob per frame = (\S+)", (out / "bench.log").read_text())
    return " to ".join(f"{float(average):.2f}" for average in averages)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brief", action="store_true", help="only decode")
    parser.add_argument("kaldi", type=Path, help="Kaldi's root folder")
    parser.add_argument("lang", type=Path, help="lang directory with G.fst")
    parser.add_argument("exp", type=Path, nargs="+")
    args = parser.parse_args()
    args.test = HERE / "data/test"
    for exp in args.exp:
        name = "wer_{}_{}".format(*best_setting(exp / "decode_dev"))
        print(f"{exp}\n  {'at home':30}{error_in((exp / 'decode_test' / name).read_text())}")
        for toolkit in (under_kaldi, under_htk):
            for check, result in toolkit(HERE / exp, args).items():
                print(f"  {check:30}{result}", flush=True)


if __name__ == "__main__":
    main()
