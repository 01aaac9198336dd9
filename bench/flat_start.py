"""Train monophones on very little speech, as Kaldi's yesno recipe does, on Kaldi and on pyhmm.

Each WAVES folder is a corpus in that recipe's form: 8 kHz files named for their words, such as
0_1_1_0_0_1_0_1.wav, of which the first half train. Kaldi's programs must be on PATH.
"""

import argparse
import gzip
import statistics
import sys
from pathlib import Path

from harness import ROOT, error_in, prepare, run

WORDS = {"0": "NO", "1": "YES"}
DICTIONARY = {
    "lexicon.txt": "<SIL> SIL\nYES Y\nNO N\n",
    "nonsilence_phones.txt": "Y\nN\n",
    "silence_phones.txt": "SIL\n",
    "optional_silence.txt": "SIL\n",
}
LM = "\\data\\\nngram 1=4\n\n\\1-grams:\n-1 NO\n-1 YES\n-99 <s>\n-1 </s>\n\n\\end\\\n"
WORST_ALLOWED = 10.0


def write_files(folder: Path, files: dict[str, str]) -> None:
    folder.mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text)


def write_set(folder: Path, waves: list[Path]) -> None:
    said = {wave.stem: " ".join(WORDS[bit] for bit in wave.stem.split("_")) for wave in waves}
    tables = {
        "wav.scp": "".join(f"{wave.stem} {wave}\n" for wave in waves),
        "text": "".join(f"{name} {words}\n" for name, words in said.items()),
        "utt2spk": "".join(f"{name} global\n" for name in said),
        "spk2utt": f"global {' '.join(said)}\n",
    }
    write_files(folder, tables)


def write_task(task: Path, corpus: Path) -> None:
    waves = sorted(corpus.resolve().glob("*.wav"))
    write_set(task / "data/train", waves[: len(waves) // 2])
    write_set(task / "data/test", waves[len(waves) // 2 :])
    write_files(task / "data/dict", DICTIONARY)
    write_files(task / "conf", {"mfcc.conf": "--use-energy=false\n--sample-frequency=8000\n"})
    (task / "data/lm.gz").write_bytes(gzip.compress(LM.encode()))


def error_rate(folder: Path) -> float:
    """At the best LM weight, as the recipe reports it."""
    one_job = ("--nj", 1)
    positions = ("--position-dependent-phones", "false")
    run(folder, "utils/prepare_lang.sh", *positions, "data/dict", "<SIL>", "tmp", "lang")
    run(folder, "utils/format_lm.sh", "lang", "data/lm.gz", "data/dict/lexicon.txt", "lang_test")
    for data in ("data/train", "data/test"):
        run(folder, "steps/make_mfcc.sh", *one_job, data)
        run(folder, "steps/compute_cmvn_stats.sh", data)
    run(folder, "steps/train_mono.sh", *one_job, "--totgauss", 400, "data/train", "lang", "mono")
    run(folder, "utils/mkgraph.sh", "lang_test", "mono", "mono/graph")
    unscored = ("--skip-scoring", "true")
    run(folder, "steps/decode.sh", *one_job, *unscored, "mono/graph", "data/test", "mono/decode")
    run(folder, "steps/score_kaldi.sh", "--stats", "false", "data/test", "lang", "mono/decode")
    return error_in((folder / "mono/decode/scoring_kaldi/best_wer").read_text())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kaldi", type=Path, help="Kaldi's root folder")
    parser.add_argument("work", type=Path)
    parser.add_argument("waves", type=Path, nargs="+")
    args = parser.parse_args()
    toolchains = {"kaldi": args.kaldi.resolve() / "egs/wsj/s5", "pyhmm": ROOT}

    rates: dict[str, list[float]] = {name: [] for name in toolchains}
    for number, corpus in enumerate(args.waves, 1):
        work = args.work.resolve() / str(number)
        write_task(work / "task", corpus)
        for name, toolchain in toolchains.items():
            rates[name].append(error_rate(prepare(work / name, work / "task", toolchain)))
        print(corpus, *(f"{name} {found[-1]}" for name, found in rates.items()), flush=True)

    means = {name: statistics.mean(found) for name, found in rates.items()}
    for name, found in rates.items():
        collapses = sum(rate > WORST_ALLOWED for rate in found)
        print(f"{name}: mean {means[name]:.2f}, worst {max(found):.2f}, {collapses} collapsed")
    return int(means["pyhmm"] > means["kaldi"] / 2 or max(rates["pyhmm"]) > WORST_ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
