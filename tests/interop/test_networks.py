import itertools
import math
import subprocess

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.htk.grammar import read_grammar, read_network
from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.htk.slf import Link, Slf, read_slf, write_slf
from pyhmm.formats.kaldi.fst import read_fst
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.interop import networks
from pyhmm.interop.networks import fst_to_network, network_to_fst

WORDS = {"<eps>": 0, "a": 1, "b": 2, "c": 3, "#0": 4}
SENTENCES = [s for length in range(5) for s in itertools.product("abc", repeat=length)]
GRAMMARS = [
    "$x = a | b c; /* a comment */ ( {c} <$x [a]> b )",
    "(a b | a c | a <b> | {a} c)",
    "$x=[a]b;$y=<$x|c>;($y [$y] a%other)",
    "( < a { b } > | c < c > [ a b ] )",
]


def costs(slf, silent=()):
    """Of every short sentence, by min-plus products of matrices."""
    steps = {word: np.full((slf.num_nodes,) * 2, np.inf) for word in (None, *"abc")}
    for link in slf.links:
        matrix = steps[None if link.word in silent else link.word]
        matrix[link[:2]] = min(matrix[link[:2]], -link.language)
    free = steps[None]
    np.fill_diagonal(free, 0)
    for node in range(slf.num_nodes):
        free = np.minimum(free, free[:, node, None] + free[node])
    rows = {(): free[slf.start]}
    for sentence in SENTENCES[1:]:
        row = (rows[sentence[:-1]][:, None] + steps[sentence[-1]]).min(axis=0)
        rows[sentence] = (row[:, None] + free).min(axis=0)
    return [rows[sentence][slf.end] for sentence in SENTENCES]


def random_network(seed):
    """Ambiguous, with loops both with and without words."""
    random = np.random.default_rng(seed)
    links = [Link(0, 1), Link(1, 2, "a"), Link(2, 3), Link(3, 4), Link(4, 5, None, -1.0)]
    for source, target in random.integers(1, 5, (9, 2)).tolist():
        word = [None, None, "pause", "a", "b", "c"][random.integers(6)]
        links.append(Link(source, target, word, -int(random.integers(8)) / 4))
    return Slf(6, 0, 5, links)


@pytest.mark.parametrize("budget", [-1000, 0])
@pytest.mark.parametrize("seed", range(25))
def test_g_is_deterministic_and_keeps_every_cost(seed, budget, monkeypatch):
    monkeypatch.setattr(networks, "_SMALL", budget)
    network = random_network(seed)
    fst = network_to_fst(network, WORDS, ["pause"], "net")
    inputs = list(zip(fst.sources.tolist(), fst.arcs["ilabel"].tolist(), strict=True))
    assert inputs == sorted(set(inputs)) and fst.arcs["ilabel"].all()
    marked = fst.arcs["ilabel"] == WORDS["#0"]
    onward = dict(zip(fst.sources[marked], fst.arcs["target"][marked], strict=True))
    states = set(onward)
    for _ in onward:
        states = {onward[state] for state in states if state in onward}
    assert not states & onward.keys(), "#0 arcs form a loop"
    assert costs(fst_to_network(fst, WORDS, None)) == pytest.approx(costs(network, ["pause"]))


@pytest.mark.parametrize("level", [[], ["-b"]])
@pytest.mark.parametrize("text", GRAMMARS)
def test_a_grammar_accepts_what_hparses_network_does(text, level, peer, tmp_path):
    (tmp_path / "gram").write_text(text + "\n")
    subprocess.run([peer("HParse"), *level, "gram", "net"], cwd=tmp_path, check=True)
    if level:
        with pytest.raises(InputError, match="binary"):
            read_slf(tmp_path / "net")
    else:
        assert costs(read_network(tmp_path / "gram")) == costs(read_network(tmp_path / "net"))


def test_the_golden_grammar_and_network_give_one_g(golden):
    words = read_symbols(golden / "kaldi/lang/words.txt")
    ours, theirs = (
        network_to_fst(read_network(golden / "htk" / name), words, ["SENT-START", "SENT-END"], name)
        for name in ("gram", "wdnet")
    )
    assert len(ours.arcs) == 2 * 101
    assert (ours.arcs.tolist(), ours.finals.tolist()) == (
        theirs.arcs.tolist(),
        theirs.finals.tolist(),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$x = a;\n( $y )", r"gram:2: \$y is not defined"),
        ("$x = a b\n( $x", r"gram:2: \$x is not defined"),
        ("( a [ b )", r"gram:1: expected '\]'"),
        ("( a | )", "expected a word"),
        ("( << a >> )", "context-dependent loops"),
        ("$a = WD_BEGIN%a x WD_END%a; ( $a )", "compatibility mode"),
        ("( a d )", 'lacks "d"'),
        ("(" * 500 + "a" + ")" * 500, "nested too deeply"),
    ],
)
def test_a_bad_grammar_is_named(text, message, tmp_path):
    (tmp_path / "gram").write_text(text)
    with pytest.raises(InputError, match=message):
        network_to_fst(read_grammar(tmp_path / "gram"), WORDS, [], "gram")


def test_a_loop_that_gains_is_refused():
    links = [Link(0, 1, "a"), Link(1, 2), Link(2, 1, None, math.log(2)), Link(2, 3)]
    with pytest.raises(InputError, match="probability above 1"):
        network_to_fst(Slf(4, 0, 3, links), WORDS, [], "net")


def test_hvite_recognises_alike_over_our_network(golden, peer, script, tmp_path):
    htk = golden / "htk"
    silent = "--silent", "SENT-START SENT-END"
    script(
        "utils/format_htk_grammar.sh",
        *silent,
        golden / "kaldi/lang",
        htk / "gram",
        "l",
        cwd=tmp_path,
    )
    words = read_symbols(tmp_path / "l/words.txt")
    write_slf(tmp_path / "net", fst_to_network(read_fst(tmp_path / "l/G.fst"), words, "SENT-START"))
    options = ["-C", htk / "train.conf", "-H", htk / "mono/hmmdefs", "-t", "250", "-p", "-60"]
    inputs = [htk / "dict", htk / "mono/hmmlist", htk / "features/fcaw-an406.mfc"]
    subprocess.run(
        [peer("HVite"), *options, "-w", "net", "-i", "out", *inputs], cwd=tmp_path, check=True
    )
    ours, theirs = (read_mlf(path)[0] for path in (tmp_path / "out", htk / "mono/recognised.mlf"))
    assert [(w.name, w.start) for w in ours.labels] == [(w.name, w.start) for w in theirs.labels]
