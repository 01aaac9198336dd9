"""Measure table 4 and figure 5 of the multi-path HMnet paper, cross-validated over speakers.

Run it in the work folder of `run.sh --corpus an4 --stop-stage 3`. All three sets are pooled. Each
fold is scored at the LM weight and penalty that are best on the other folds. Phone references are
the pronunciations that the fold's source model aligns, and the phone bigram is of its training set.
"""

import argparse
import logging
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from errors import difference, percent, read_words
from folds import pooled, pyhmm, speaker_folds, subset

from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.formats.kaldi.table import read_int_vector, read_table
from pyhmm.model.directory import load_model

SYSTEMS = {
    "tied triphone": "context",
    "single-path": "context time",
    "multi-path": "context time environment",
}
MIXTURES = (1, 2, 4, 8, 16)
WEIGHTS = {"phones": (2, 12), "words": (8, 26)}
PLAIN = ("--position-dependent-phones", "false")  # so that a phone can stand as a word


def make_folds(work: Path, count: int) -> None:
    for fold, (held, others) in enumerate(speaker_folds(work, count)):
        subset(work / "all", "--spk-list", held, work / f"{fold}/words")
        subset(work / "all", "--spk-list", others, work / f"{fold}/train")
    pyhmm("prepare-lang", *PLAIN, "data/local/dict", "<UNK>", work / "tmp", work / "lang")
    phones = Path("data/local/dict/nonsilence_phones.txt").read_text().split()
    write_dict_dir(work / "phone_dict", [(phone, [phone]) for phone in phones])
    table = ("--phone-symbol-table", work / "lang/phones.txt")
    pyhmm(
        "prepare-lang", *PLAIN, *table, work / "phone_dict", "<UNK>", work / "tmp", work / "phones"
    )


def write_phones(ali: Path, text: Path) -> None:
    model = load_model(ali)
    names = {number: name for name, number in model.phones.items() if name != "SIL"}
    with text.open("w") as stream:
        for key, ids in read_table(ali / "ali.1.gz", read_int_vector):
            phones = model.transitions.phone_segments(ids)[0]
            print(key, *(names[phone] for phone in phones if phone in names), file=stream)


def run_fold(work: Path, states: int, fold: int) -> None:
    home = work / str(fold)
    lang = work / "lang"
    train = (home / "train", lang)
    pyhmm("train-mono", "--nj", 1, *train, home / "mono")
    pyhmm("train-deltas", 300, 2400, *train, home / "mono", home / "tri")
    pyhmm(
        "align-si", "--nj", 1, "--retry-beam", 200, home / "words", lang, home / "tri", home / "ali"
    )
    pyhmm("copy-data-dir", home / "words", home / "phones")
    write_phones(home / "ali", home / "phones/text")
    write_phones(home / "tri", home / "phone_text")
    pyhmm(
        "estimate-ngram", "--order", 2, "--ids", "true", home / "phone_text", home / "phones.arpa"
    )
    pyhmm("format-lm", work / "phones", home / "phones.arpa", "-", home / "lang_phones")
    pyhmm("format-lm", lang, "data/local/lm.arpa", "-", home / "lang_words")

    for system, domains in SYSTEMS.items():
        model = home / system / "start"
        ali = home / "tri"
        pyhmm("split-states", "--domains", domains, "--num-states", states, *train, ali, model)
        for size in MIXTURES:
            exp = home / system / str(size)
            schedule = ("--num-iters", 10, "--max-iter-inc", 2, "--realign-iters", 5)
            growth = ("--totgauss", size * states, "--baum-welch-iters", 1)
            pyhmm("reestimate", "--model", model, *growth, *schedule, *train, ali, exp)
            model = ali = exp
            for unit, (low, high) in WEIGHTS.items():
                places = (exp / f"graph_{unit}", home / unit, exp / unit)
                pyhmm("mkgraph", home / f"lang_{unit}", exp, places[0])
                pyhmm("decode", "--nj", 1, "--skip-scoring", "true", "--lattice-beam", 4, *places)
                weights = ("--stats", "false", "--min-lmwt", low, "--max-lmwt", high)
                pyhmm("score-kaldi", *weights, places[1], places[0], places[2])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folds", type=int, default=4)
    parser.add_argument("--states", type=int, default=400)
    args = parser.parse_args()
    work = Path("exp/folds")
    logging.disable(logging.INFO)
    make_folds(work, args.folds)
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(partial(run_fold, work, args.states), range(args.folds)))

    homes = [work / str(fold) for fold in range(args.folds)]
    for unit in WEIGHTS:
        reference = {k: v for home in homes for k, v in read_words(home / unit / "text").items()}
        print(f"\n{sum(map(len, reference.values()))} {unit}")
        print(
            "| Gaussians |",
            " | ".join(SYSTEMS),
            "| against tied | against single |\n" + "|---" * 6 + "|",
        )
        for size in MIXTURES:
            *baselines, last = found = [
                pooled(homes, f"{system}/{size}", unit) for system in SYSTEMS
            ]
            cells = [f"{percent(reference, words):.2f}" for words in found]
            cells += [difference(reference, baseline, last) for baseline in baselines]
            print(f"| {size} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
