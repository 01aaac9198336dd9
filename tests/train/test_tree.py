from itertools import product

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.graph.lang import Root
from pyhmm.model.context import Key
from pyhmm.train.contexts import ContextStatistics, even_path
from pyhmm.train.moments import moments_by_group
from pyhmm.train.questions import cluster_phones, read_questions
from pyhmm.train.tree import build_tree
from tests import tiny

PHONES = range(1, 7)
TOPOLOGIES = dict.fromkeys(PHONES, tiny.SHAPES["chain"])
ROOTS = [Root(shared=True, split=True, phones=(p,)) for p in PHONES]
EVENTS = np.array(list(product(range(7), PHONES, range(7), range(2))))
FLOOR = np.full(2, 1e-3)


def planted(effect):
    """Phones 1 to 3 sound alike, as do 4 to 6. Left context 3 is never seen."""
    events = EVENTS[EVENTS[:, Key.LEFT] != 3]
    groups = np.arange(len(events)).repeat(40)
    means = np.column_stack([6.0 * (events[:, Key.PHONE] > 3), effect(*events.T)])
    frames = means[groups] + np.random.default_rng(0).normal(size=(len(groups), 2))
    return ContextStatistics(events, moments_by_group(frames, groups, len(events)))


def states(stats, max_leaves=100, questions=None, **options):
    questions = questions or cluster_phones(stats, [[p] for p in PHONES], FLOOR)
    tree = build_tree(stats, ROOTS, TOPOLOGIES, questions, max_leaves, FLOOR, **options)
    return tree.states_of(EVENTS)


def same_partition(a, b):
    return len(set(a)) == len(set(b)) == len(set(zip(a, b, strict=True)))


def left_of_two(left, phone, right, pdf_class):
    return 3.0 * ((phone == 2) & (left > 3) & (pdf_class == 0))


def test_planted_context_is_found_and_covers_unseen_triphones():
    expected = EVENTS[:, Key.PHONE] + 10 * left_of_two(*EVENTS.T)
    assert same_partition(states(planted(left_of_two)), expected)


def test_nothing_is_found_where_there_is_nothing():
    assert same_partition(states(planted(lambda left, *_: 0.0 * left)), EVENTS[:, Key.PHONE])


def test_the_budget_the_questions_and_the_keys_limit_the_tree():
    stats = planted(left_of_two)
    assert len(set(states(stats, max_leaves=7))) == 7
    for options in ({"questions": [frozenset({1, 4})]}, {"keys": [Key.RIGHT, Key.PDF_CLASS]}):
        by_left = states(stats, **options).reshape(7, -1)
        np.testing.assert_array_equal(by_left[2], by_left[5])


def test_questions_name_phones_in_any_word_position(tmp_path):
    path, phones = tmp_path / "questions", {"A_B": 1, "A_E": 2, "B_B": 3, "SIL": 4}
    path.write_text("A SIL\nA_E 3\n")
    assert read_questions(path, phones) == [{1, 2, 4}, {2, 3}]
    path.write_text("A\nB Q\n")
    with pytest.raises(InputError, match='questions:2: "Q" is not in phones'):
        read_questions(path, phones)


@pytest.mark.parametrize(
    ("shape", "frames", "nodes"),
    [
        ("skips", 6, [0, 0, 1, 2, 2, 2]),
        ("parallel", 1, [3]),
        ("parallel", 4, [1, 1, 2, 2]),
        ("chain", 1, None),
    ],
)
def test_a_phone_is_spread_over_the_longest_route_that_fits(shape, frames, nodes):
    path = even_path(tiny.SHAPES[shape], frames)
    assert (None if path is None else path[:, 0].tolist()) == nodes
