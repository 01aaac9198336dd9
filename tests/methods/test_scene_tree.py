from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from pyhmm.corpus.conditions import Conditions
from pyhmm.corpus.tag_questions import read_tag_questions
from pyhmm.errors import InputError
from pyhmm.methods.scenes.statistics import SceneStatistics, read_statistics
from pyhmm.methods.scenes.tree import SceneNode, automatic_questions, grow_tree, split_gain
from pyhmm.methods.scenes.tree_file import read_tree, tree_lines, write_tree
from pyhmm.methods.scenes.tying import TyingOptions, tie_substates

FIXTURES = Path(__file__).parent.parent / "fixtures"
OFFSETS = np.arange(0, 41, 4)
ROWS = list(product("fm", ["rain", "sea", "a <b>"], ["5", "10", "inf"]))
COLUMNS = dict(zip(["gender", "noise", "snr"], map(list, zip(*ROWS, strict=True)), strict=True))


def sampled(scene_of, columns=COLUMNS):
    rng, rows = np.random.default_rng(0), list(zip(*columns.values(), strict=True))
    weights = {
        scene: rng.dirichlet(np.ones(4), 10) for scene in sorted({scene_of(*r) for r in rows})
    }
    counts = [rng.multinomial(300, weights[scene_of(*row)]).ravel() for row in rows]
    return SceneStatistics(Conditions(columns, {}), np.array(counts, float), OFFSETS)


def planted(gender, noise, snr):
    return "clean" if snr == "inf" else f"{gender} {noise == 'sea'}"


def groups(tree, scene_of):
    return sorted(
        sorted({scene_of(*c.values()) for c in leaf.conditions}) for leaf in tree.leaves()
    )


def test_the_gain_is_the_rise_in_log_likelihood():
    stats, members = sampled(planted), np.arange(3, 15)

    def likelihood(rows):
        counts = stats.counts[rows].sum(axis=0).reshape(10, 4)
        shares = counts / counts.sum(axis=1, keepdims=True)
        return sum(n * np.log(w) for n, w in zip(counts.flat, shares.flat, strict=True) if n)

    questions = list(automatic_questions(stats, members))
    assert len(questions) == 2 + 3 + 2
    for question in questions:
        yes = question.answers[members]
        rise = likelihood(members[yes]) + likelihood(members[~yes]) - likelihood(members)
        assert split_gain(stats, members, question) == pytest.approx(rise)


def test_planted_scenes_are_found_and_no_more():
    stats = sampled(planted)
    tree = grow_tree(stats, 18, stats.free_weights)
    assert groups(tree, planted) == [["clean"], ["f False"], ["f True"], ["m False"], ["m True"]]
    assert len(grow_tree(stats, 3, stats.free_weights).leaves()) == 3


def test_nothing_is_found_where_there_is_nothing():
    stats = sampled(lambda *tags: 0)
    assert len(grow_tree(stats, 18, stats.free_weights).leaves()) == 1


def test_a_tag_with_many_values_is_split_along_its_planted_groups():
    def scene_of(speaker):
        return int(speaker[1:]) % 3

    stats = sampled(scene_of, {"speaker": [f"s{n}" for n in range(30)]})
    assert groups(grow_tree(stats, 18, stats.free_weights), scene_of) == [[0], [1], [2]]


def test_automatic_questions_are_written_as_a_user_would(tmp_path):
    questions = list(automatic_questions(sampled(planted), np.arange(len(ROWS))))
    (tmp_path / "q").write_text("\n".join(question.text for question in questions))
    for ours, read in zip(questions, read_tag_questions(tmp_path / "q", COLUMNS), strict=True):
        assert (ours.text, ours.answers.tolist()) == (read.text, read.answers.tolist())


def test_a_users_questions_combine_and_alone_are_asked(tmp_path):
    text = "gender != f and (noise in {rain,sea} or snr>=10)"
    (tmp_path / "q").write_text(f"# mine\n{text}  # why\n")
    (question,) = read_tag_questions(tmp_path / "q", COLUMNS)
    assert question.answers.tolist() == [g == "m" and (n[0] != "a" or s != "5") for g, n, s in ROWS]
    tree = grow_tree(sampled(planted), 18, 0, [question])
    assert tree.question == text and len(tree.leaves()) == 2


def test_a_number_equals_itself_however_it_is_spelled(tmp_path):
    (tmp_path / "q").write_text("snr = 5\nsnr != 5.0\nsnr in {1e1, Inf}\n")
    questions = read_tag_questions(tmp_path / "q", {"snr": ["05", "5", "10", "inf"]})
    assert [q.answers.tolist() for q in questions] == [[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]]


def test_no_break_spaces_part_words_unless_quoted(tmp_path):
    (tmp_path / "q").write_text('room\xa0=\xa0"a\xa0b"\xa0 or\xa0room = c\xa0# why\n', "utf-8")
    (question,) = read_tag_questions(tmp_path / "q", {"room": ["a\xa0b", "a b", "c"]})
    assert question.answers.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr = 7", '"snr" is never "7"'),
        ("age > 3", '"age" is not among the tags'),
        ("noise < 3", "< needs numbers"),
        ("noise = wind", '"noise" is never "wind"'),
        ("gender", "not a question"),
        ("(" * 5000, "not a question"),
    ],
    ids=range(6),
)
def test_a_bad_question_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "q").write_text(f"snr <= 5\n{text}\n")
    with pytest.raises(InputError, match=f"q:2: {message}"):
        read_tag_questions(tmp_path / "q", COLUMNS)


def test_the_tree_is_saved_whole(tmp_path):
    tree = grow_tree(sampled(planted), 18, 30)
    write_tree(tmp_path / "tree.xml", tree)
    again = read_tree(tmp_path / "tree.xml")
    assert list(tree_lines(again)) == list(tree_lines(tree))
    assert [leaf.conditions for leaf in again.leaves()] == [
        leaf.conditions for leaf in tree.leaves()
    ]


def test_format_version_1_opens(cli):
    stats = read_statistics(FIXTURES / "version1.stats")
    assert stats.conditions.columns == {"snr": ["5", "inf"]} and stats.counts.sum() == 6000
    assert cli("show-scene-tree", FIXTURES / "version1.scenes.xml").stdout.splitlines()[1:] == [
        "  yes: scene1 (3000 frames): snr 5",
        "  no:  scene2 (3000 frames): snr inf",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY e "x">]><scene-tree version="1"/>', "entity"),
        ('<scene-tree version="1"><split', "not XML"),
        ('<scene-tree version="9"/>', "upgrade"),
        ('<scene-tree version="1"><scene frames="1" name="../x"/></scene-tree>', "plain word"),
        ('<scene-tree version="1"><split frames="1"/></scene-tree>', "lacks an attribute"),
    ],
)
def test_a_bad_tree_file_is_refused(tmp_path, text, message):
    (tmp_path / "tree.xml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_tree(tmp_path / "tree.xml")


def test_a_condition_in_two_scenes_is_refused(tmp_path):
    tree = grow_tree(sampled(planted), 2, 0)
    tree.children[1].conditions.append(tree.children[0].conditions[0])
    write_tree(tmp_path / "tree.xml", tree)
    with pytest.raises(InputError, match="a condition is listed twice"):
        read_tree(tmp_path / "tree.xml")


def test_each_state_trims_the_tree_in_its_own_way():
    a, b, c, d = ([90, 10], [10, 90], [50, 50], [75, 25])
    states = {
        "all differ": ([a, b, c, d], [0, 1, 2, 3]),
        "all alike": ([a, a, a, a], [0, 0, 0, 0]),
        "siblings alike": ([a, b, c, c], [0, 1, 2, 2]),
        "alike but not siblings": ([a, b, a, c], [0, 1, 2, 3]),
        "a starved sibling": ([a, b, b, [5, 0]], [0, 1, 1, 1]),
        "a starved leaf beside a subtree": ([[0, 6], a, b, c], [0, 1, 0, 3]),
    }
    counts = np.hstack([rows for rows, _ in states.values()]).astype(float)
    tree = SceneNode(0)
    for _ in range(3):  # (0, (1, (2, 3)))
        tree = SceneNode(0, children=[SceneNode(0), tree])
    stats = replace(sampled(planted), state_offsets=np.arange(0, 13, 2))
    tied_to = tie_substates(stats, tree, counts, TyingOptions(max_loss=3, min_frames=20))
    assert dict(zip(states, tied_to.T.tolist(), strict=True)) == {
        k: v[1] for k, v in states.items()
    }
