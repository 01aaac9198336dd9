import random
import subprocess
from dataclasses import replace

import pytest

from pyhmm.errors import InputError
from pyhmm.formats.htk.hmm_list import read_hmm_list, write_hmm_list
from pyhmm.formats.htk.hmm_set import Hmm, encode_hmm_set, read_hmm_set
from pyhmm.formats.htk.trees import Split, Trees, read_questions, read_trees, write_trees

SMALL = """QS 'L' { "a-*","b-*" }
QS 'R' { "*+?" }

x[2]
{
   0 'L' -1 "s3"
  -1 'R' "s1" "s2"
}
x[3]
   "s4"
"""


def assert_trees_give_the_states(trees, models, tied):
    triphones = [name for name in tied if "-" in name and "+" in name]
    assert triphones
    for name in triphones:
        base = name.split("-")[1].split("+")[0]
        for number, state in enumerate(models.hmms[tied[name]].states, 2):
            assert trees.state_name(name, base, number) == models.state_names[state]


def add_unseen(hhed, folder, models, trees, names):
    (folder / "in").write_bytes(encode_hmm_set(models, True))
    write_trees(folder / "trees", trees)
    write_hmm_list(folder / "seen", {name: name for name in models.hmms})
    write_hmm_list(folder / "all", {name: name for name in names})
    (folder / "script").write_text("LT trees\nAU all\nCO tied\nST saved\n")
    subprocess.run([hhed, "-B", "-H", "in", "-w", "out", "script", "seen"], cwd=folder, check=True)
    tied = read_hmm_list(folder / "tied")
    assert set(tied) == set(names)
    assert_trees_give_the_states(trees, read_hmm_set([folder / "out"]), tied)


def test_golden_trees_give_every_listed_triphone(golden):
    tri = golden / "htk/tri"
    trees = read_trees(tri / "trees")
    models = read_hmm_set([tri / "hmmdefs.bin"])
    assert_trees_give_the_states(trees, models, read_hmm_list(tri / "hmmlist"))
    assert trees.state_name("sil", "sil", 2) is None
    assert read_questions(tri / "trees")["L_AA"] == ("AA-*",)


def test_hhed_adds_unseen_triphones_from_our_copy(golden, peer, tmp_path):
    tri = golden / "htk/tri"
    names = random.Random(0).sample(list(read_hmm_list(tri / "hmmlist")), 500)
    models = read_hmm_set([tri / "hmmdefs.bin"])
    add_unseen(peer("HHEd"), tmp_path, models, read_trees(tri / "trees"), names)


def test_hhed_takes_trees_with_awkward_names(peer, tmp_path):
    states = "".join(f"<STATE> {n} <MEAN> 1 {n} <VARIANCE> 1 1 " for n in (2, 3, 4))
    chain = "0 1 0 0 0  0 .5 .5 0 0  0 0 .5 .5 0  0 0 0 .5 .5  0 0 0 0 0"
    (tmp_path / "seed").write_text(
        f'~o <VECSIZE> 1 <USER> ~h "a" <BEGINHMM> <NUMSTATES> 5 {states} <TRANSP> 5 {chain} '
        '<ENDHMM> ~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> 1 0 <VARIANCE> 1 1 '
        "<TRANSP> 3 0 .5 .5  0 .5 .5  0 0 0 <ENDHMM>"
    )
    models = read_hmm_set([tmp_path / "seed"])
    names = ("щ 1", "'s", 's"', *models.state_names[3:])
    hmms = {f"a-я+{n}": Hmm((n,), models.hmms["sp"].matrix) for n in range(3)}
    models = replace(models, state_names=names, hmms=hmms)
    questions = {"слева": ("ё-*", "3:-*"), "it's": ("*+a\\", "*+??")}
    trees = Trees(questions, {("я", 2): Split("слева", Split("it's", "щ 1", "'s"), 's"')})
    unseen = ["ё-я+a", "3:-я+a", "b-я+a\\", "b-я+ё", "b-я+b"]
    add_unseen(peer("HHEd"), tmp_path, models, trees, unseen)
    assert read_trees(tmp_path / "saved").roots == trees.roots


def test_questions_among_other_commands(tmp_path):
    script = (
        'RO 100 stats\nQS "L" {a-*,\n\tb-*}\n\tQS R { (*+a, "*+ё") }\nTB 350 "s" {(a).state[2]}\n'
    )
    (tmp_path / "tree.hed").write_text(script, encoding="utf-8")
    assert read_questions(tmp_path / "tree.hed") == {"L": ("a-*", "b-*"), "R": ("*+a", "*+ё")}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"*+?" }', '"*+?"', ":2: a question is malformed"),
        ("QS 'R'", "QS 'L'", "defined twice"),
        ("-1 'R'", "-1 'Q'", ':7: the question "Q"'),
        ("-1 'R'", "-2 'R'", "no earlier row"),
        ('"s2"', "-2", "node -2 has no row"),
        ("x[3]", "x", "whole models"),
        ('"s4"', "", "truncated"),
    ],
)
def test_bad_trees(tmp_path, old, new, message):
    (tmp_path / "trees").write_text(SMALL.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_trees(tmp_path / "trees")


def test_damage_gives_an_error_or_usable_trees(tmp_path):
    generator = random.Random(0)
    for _ in range(300):
        at = generator.randrange(len(SMALL))
        tail = generator.choice(["", *(char + SMALL[at + 1 :] for char in "01-{}[\"'\\ \n")])
        (tmp_path / "trees").write_text(SMALL[:at] + tail)
        try:
            trees = read_trees(tmp_path / "trees")
        except InputError:
            continue
        assert all(trees.state_name("c-x+d", *key) is not None for key in trees.roots)
