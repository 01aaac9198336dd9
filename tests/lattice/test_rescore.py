import itertools
import math
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pyhmm.formats.arpa import parse_arpa
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.table import read_table
from pyhmm.graph.grammar_fst import make_grammar_fst
from pyhmm.lattice.paths import n_best_paths
from pyhmm.lattice.rescore import CheapestPath, Rescorer, exact_model
from pyhmm.lattice.weights import arc_costs
from tests.lattice.samples import all_paths, random_lattice, walk

WORDS = {"1": 1, "2": 2, "3": 3, "#0": 4}


def random_ngrams(seed, order, words):
    """Unnormalised, so that backing off is often cheaper than a listed n-gram."""
    random = np.random.default_rng(seed)
    level = listed = [(word,) for word in ("<s>", "</s>", *words)]
    for _ in range(order - 1):
        longer = [(*h, w) for h in level if h[-1] != "</s>" for w in (*words, "</s>")]
        level = [ngram for ngram in longer if random.random() < 0.6]
        listed = listed + level
    backs_off = [len(ngram) < order and ngram[-1] != "</s>" for ngram in listed]
    return {
        n: (-2 * random.random(), -random.random() * b)
        for n, b in zip(listed, backs_off, strict=True)
    }


def arpa_text(ngrams):
    orders = [list(group) for _, group in itertools.groupby(ngrams, len)]
    lines = ["\\data\\", *(f"ngram {n}={len(group)}" for n, group in enumerate(orders, 1))]
    for n, group in enumerate(orders, 1):
        lines += [f"\\{n}-grams:", *(f"{ngrams[g][0]} {' '.join(g)} {ngrams[g][1]}" for g in group)]
    return "\n".join([*lines, "\\end\\\n"])


def arpa_cost(ngrams, words):
    def log_prob(ngram):
        if ngram in ngrams:
            return ngrams[ngram][0]
        return ngrams.get(ngram[:-1], (0, 0))[1] + log_prob(ngram[1:])

    sentence = ("<s>", *map(str, words), "</s>")
    return -math.log(10) * sum(log_prob(sentence[: n + 1]) for n in range(1, len(sentence)))


def cheapest_cost(fst, words, state):
    options = [math.inf if words else fst.finals[state]]
    for _, word, cost, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
        if word == 0 or (word,) == words[:1]:
            options.append(cost + cheapest_cost(fst, words[word != 0 :], target))
    return min(options)


@pytest.mark.parametrize("seed", range(40))
def test_every_path_gets_its_cost(seed):
    ngrams, lattice = random_ngrams(seed, 1 + seed % 4, "123"), random_lattice(seed)
    fst = make_grammar_fst(parse_arpa(arpa_text(ngrams), "lm"), WORDS, Path("lm"))
    for model, scale, cost in (
        (exact_model(fst), 0.5, lambda words: arpa_cost(ngrams, words)),
        (CheapestPath(fst), -1, lambda words: cheapest_cost(fst, words, fst.start)),
    ):
        paths = all_paths(Rescorer(model, scale)(lattice))
        got = sorted((p.words, p.ids, p.acoustic, p.graph - scale * cost(p.words)) for p in paths)
        wanted = sorted((p.words, p.ids, p.acoustic, p.graph) for p in all_paths(lattice))
        assert [row[:3] for row in got] == [row[:3] for row in wanted]
        assert [row[3] for row in got] == pytest.approx([row[3] for row in wanted], abs=1e-3)


def best_costs(archive):
    return {
        (key, (path := walk(lattice, arcs)).words): path.graph
        for key, lattice in read_table(archive, read_lattice)
        for arcs in n_best_paths(lattice, arc_costs(lattice, 0.1), 10)
    }


@pytest.fixture
def work(cli, synthetic, tmp_path):
    """Lattices, and lang directories with two bigram models."""
    words = [line.split()[0] for line in (synthetic / "lexicon.txt").read_text().splitlines()]
    for seed, name in enumerate(("old", "new")):
        ngrams = random_ngrams(seed, 2, sorted(words))
        (tmp_path / f"{name}.arpa").write_text(arpa_text(ngrams))
        cli("format-lm", synthetic / "lang", tmp_path / f"{name}.arpa", "-", tmp_path / name)
    shutil.copyfile(synthetic / "mono/lat.1.gz", tmp_path / "lat.1.gz")
    return tmp_path


@pytest.mark.parametrize("scale", [1, -1])
def test_a_g_fst_costs_what_it_does_in_kaldi(scale, work, cli, peer):
    grammar = f"{peer('fstproject')} --project_type=output {work}/old/G.fst |"
    inputs = f"--lm-scale={scale}", f"ark:gunzip -c {work}/lat.1.gz |", grammar
    subprocess.run([peer("lattice-lmrescore"), *inputs, f"ark:{work}/theirs"], check=True)
    cli("lattice-lmrescore", *inputs, f"ark:{work}/ours")
    assert best_costs(work / "ours") == pytest.approx(best_costs(work / "theirs"), abs=0.01)


def test_the_step_swaps_the_old_g_for_the_exact_model(work, cli, script):
    script(
        "steps/lmrescore.sh", "--skip-scoring", "true", "old", "new", "data", ".", "out", cwd=work
    )
    cli(
        "lattice-lmrescore",
        "--lm-scale=-1",
        f"ark:{work}/lat.1.gz",
        work / "old/G.fst",
        f"ark:{work}/bare",
    )
    table = f"--word-symbol-table={work}/new/words.txt"
    cli("lattice-lmrescore", table, f"ark:{work}/bare", work / "new.arpa", f"ark:{work}/lat")
    assert best_costs(work / "out/lat.1.gz") == pytest.approx(best_costs(work / "lat"))
    assert best_costs(work / "lat") != pytest.approx(best_costs(work / "lat.1.gz"))
