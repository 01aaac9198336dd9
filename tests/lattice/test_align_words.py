from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pyhmm.lattice.align_words import CannotAlignError, WordAligner
from pyhmm.lattice.word_rules import BoundaryRule, LexiconRule
from tests.lattice.samples import all_paths, build, contents

# Phone p has the ids 4p (on to its second state), 4p + 1 (out, skipping that state),
# 4p + 2 (out of the second state) and 4p + 3 (a self-loop).
IDS = np.arange(24)
KINDS = {1: "nonword", 2: "begin", 3: "internal", 4: "end", 5: "singleton"}
LEXICON = [(0, (1,)), (1, (5,)), (2, (2, 4)), (2, (2, 3, 4)), (3, (2, 3, 3, 4)), (3, (5,))]
RULES = [BoundaryRule(KINDS), LexiconRule(LEXICON)]


def aligner(rule):
    return WordAligner(IDS // 4, np.isin(IDS % 4, (1, 2)), IDS % 4 == 3, rule)


def spoken(random):
    """A word or silence, and the ids of one way to say it."""
    word, phones = LEXICON[random.integers(len(LEXICON))]
    moves = [(4 * p + 1,) if random.random() < 0.5 else (4 * p, 4 * p + 2) for p in phones]
    ids = [i for phone in moves for m in phone for i in (m, *[m | 3] * random.integers(3))]
    return word, tuple(ids)


def scrambled(random):
    """An aligned lattice, and the same paths with arcs cut anywhere and labels early or late."""
    true, cut, state = [], [], 0
    for _ in range(random.integers(1, 4)):
        branches = [[spoken(random) for _ in range(2)] for _ in range(random.integers(1, 4))]
        join, shared = state + 1 + 2 * len(branches), spoken(random)
        middle = random.integers(len(shared[1]) + 1)
        for index, ((first, early), (second, late)) in enumerate(branches):
            a, b, cost = state + 1 + 2 * index, state + 2 + 2 * index, random.integers(9)
            true += [(state, a, first, cost, 1, early), (a, b, second, 0, 0, late)]
            true += [(b, join, 0, 0, 0, ())]
            ids = early + late + shared[1][:middle]
            x, y = sorted(random.integers(len(ids) + 1, size=2))
            cut += [(state, a, first, cost, 1, ids[:x]), (a, b, 0, 0, 0, ids[x:y])]
            cut += [(b, join, second, 0, 0, ids[y:])]
        true.append((join, join + 1, shared[0], 0, 0, shared[1]))
        cut.append((join, join + 1, shared[0], 0, 0, shared[1][middle:]))
        state = join + 1
    return [build([*arcs, (state, state + 1, 0, 2, 0, ())]) for arcs in (true, cut)]


def segmentations(lattice):
    frames = [lattice.alignments[a:b].tolist() for a, b in pairwise(lattice.alignment_offsets)]
    return sorted(
        [(lattice.words[arc], frames[arc]) for arc in path.arcs if frames[arc]]
        for path in all_paths(lattice)
    )


@pytest.mark.parametrize("rule", RULES)
def test_every_path_is_kept_once_and_cut_at_its_words(rule):
    random = np.random.default_rng(0)
    for _ in range(100):
        true, cut = scrambled(random)
        aligned, whole = aligner(rule).align(cut)
        assert whole and contents(aligned) == contents(true)
        assert segmentations(aligned) == segmentations(true)


def test_a_wrong_guess_at_a_pronunciation_is_dropped():
    rule = LexiconRule([(0, (1,)), (1, (2,)), (1, (2, 3)), (2, (4,)), (3, (1,))])
    lattice = build([(0, 1, 1, 0, 0, ()), (1, 2, 2, 0, 0, ()), (2, 3, 3, 0, 0, (9, 13, 17, 5))])
    assert segmentations(aligner(rule).align(lattice)[0]) == [[(1, [9, 13]), (2, [17]), (3, [5])]]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("word", "label"), [(2, 2), (0, 8)])
def test_an_unfinished_word_is_kept(rule, word, label):
    labelled = replace(aligner(rule), silence_label=7, partial_word_label=8)
    aligned, whole = labelled.align(build([(0, 1, word, 0, 0, (5, 7, 9)), (1, 2, 0, 0, 0, (12,))]))
    assert not whole and segmentations(aligned) == [[(7, [5, 7]), (label, [9, 12])]]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("ids", "cause"), [((17, 21), "do not spell"), ((99,), "model lacks")])
def test_a_mismatch_is_reported(rule, ids, cause):
    with pytest.raises(CannotAlignError, match=cause):
        aligner(rule).align(build([(0, 1, 1, 0, 0, ids), (1, 2, 0, 0, 0, ())]))


def test_growth_is_bounded():
    arcs = [(state, state + 1, 0, 0, 0, (id_,)) for state in range(60) for id_ in (8, 11)]
    with pytest.raises(CannotAlignError, match="too large"):
        replace(aligner(RULES[0]), max_expand=5).align(build(arcs))
