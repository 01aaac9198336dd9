"""Decoding our exports with the real toolkits' programs."""

import subprocess
from pathlib import Path

import numpy as np

from pyhmm.formats.htk.labels import read_mlf
from pyhmm.graph.phones import token_graph
from pyhmm.model.transitions import Scales
from pyhmm.search.align import align
from pyhmm.search.scorer import make_scorer
from pyhmm.search.trellis import Pruning
from tests.planted import run

WEIGHT = 3
SCALE = 1 / WEIGHT  # on acoustics and transitions alike, as HTK weighs them


def call(*command, cwd):
    result = subprocess.run(
        [str(word) for word in command], cwd=cwd, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def read_words(text):
    return {key: words for key, *words in map(str.split, text.splitlines())}


def our_words(exp, name="decode"):
    return read_words((exp / name / f"scoring_kaldi/penalty_0.0/{WEIGHT}.txt").read_text())


def hvite_words(peer, export, exp, data):
    hvite = peer("HVite")
    run("export-features", "--format", "htk", exp, data, export / "features")
    options = ("-C", "config", "-H", "hmmdefs", "-S", "features/script", "-s", WEIGHT, "-r", WEIGHT)
    call(hvite, *options, "-w", "wdnet", "-i", "found.mlf", "dict", "hmmlist", cwd=export)
    entries = read_mlf(export / "found.mlf")
    return {e.name: [label.name for label in e.labels] for e in entries}


def kaldi_words(peer, export, lang, data, model="final.mdl", transform=None):
    """Kaldi's own mkgraph.sh, from the source tree that its programs are in."""
    scripts = Path(peer("gmm-latgen-faster")).resolve().parents[2] / "egs/wsj/s5"
    scales = ("--transition-scale", SCALE, "--self-loop-scale", SCALE)
    call(peer(scripts / "utils/mkgraph.sh"), *scales, lang, ".", "graph", cwd=export)
    beams = ("--beam=40", "--lattice-beam=1")  # a wide lattice can take minutes to determinise
    search = (f"--acoustic-scale={SCALE}", *beams, model, "graph/HCLG.fst")
    features = f"scp:{data}/feats.scp"
    if transform:
        call(peer("transform-feats"), transform, features, "ark:transformed.ark", cwd=export)
        features = "ark:transformed.ark"
    outputs = (features, "ark:/dev/null", "ark,t:-")
    return named(call("gmm-latgen-faster", *search, *outputs, cwd=export), lang)


def named(text, lang):
    """Lines of word numbers, as words."""
    found = read_words(text)
    names = {
        number: word for word, (number,) in read_words((lang / "words.txt").read_text()).items()
    }
    return {key: [names[number] for number in numbers] for key, numbers in found.items()}


def token_likelihoods(model, features, labels):
    """Of the best path through each of HVite's context-independent phones, within its frames."""
    triphones = np.array([(0, model.phones[label.name], 0) for label in labels])
    edges = np.array([0, *(label.end // 100_000 for label in labels)])
    graph = token_graph(triphones, model).with_label_costs(model.transitions.costs(Scales(1, 1)))
    inputs = (np.arange(len(labels)), make_scorer(model.gaussians, model.states), features, edges)
    return -align(graph, *inputs, Pruning(1.0, 1e9), 0).costs
