import math

import pytest

from pyhmm.errors import InputError
from pyhmm.formats.htk.slf import Link, Slf, read_slf, write_slf

LONG = """# words on links
VERSION=1.0 UTTERANCE="a b"
base=10 tscale=0.01 lmscale=12 wdpenalty=-3
NODES=3 LINKS=3
I=0 time=0
I=1 time=20
I=2 time=50
J=0 START=0 END=1 WORD=\\'EM acoustic=-2 language=-1 div=:a,0.1:b,0.1:
J=1 START=0 END=1 WORD=caf\\303\\251 r=-1
J=2 START=1 END=2 WORD=!NULL
"""
NESTED = """SUBLAT=pair
N=2 L=1
I=0 W=a
I=1 W=b
J=0 S=0 E=1 l=-1
.
N=3 L=2
I=0 L=pair
I=1 W=c
I=2 L=pair
J=0 S=0 E=1
J=1 S=1 E=2 l=-2
"""


def paths(slf, node=None):
    if node == slf.end:
        return [((), 0.0)]
    return sorted(
        ((link.word, *words) if link.word else words, link.language + link.acoustic + score)
        for link in slf.links
        if link.source == (slf.start if node is None else node)
        for words, score in paths(slf, link.target)
    )


def read(text, folder):
    (folder / "slf").write_text(text)
    return read_slf(folder / "slf")


def test_long_names_bases_and_escapes(tmp_path):
    slf, ten = read(LONG, tmp_path), math.log(10)
    assert slf.links == [
        Link(0, 1, "'EM", -ten, -2 * ten),
        Link(0, 1, "café", 0, 0, -ten),
        Link(1, 2),
    ]
    assert (slf.utterance, slf.lm_scale, slf.word_penalty) == ("a b", 12, -3)
    assert slf.times == [0, 0.2, 0.5]


def test_sub_lattices_are_put_in_place(tmp_path):
    assert paths(read(NESTED, tmp_path)) == [(tuple("abcab"), -4)]


def test_words_that_meet_get_nodes_of_their_own(tmp_path):
    links = [Link(0, 1, "1", -1), Link(0, 1, '"', 0, -2), Link(0, 1), Link(1, 2, "я", -4)]
    slf = Slf(3, 0, 2, links, [0, 0.5, 1], "key", 7, 0.5, 2, -1)
    write_slf(tmp_path / "x.gz", slf)
    again = read_slf(tmp_path / "x.gz")
    assert paths(again) == paths(slf)
    assert (again.lm_scale, again.acoustic_scale, again.times[again.end]) == (7, 0.5, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("J=2 START=1 END=2 WORD=!NULL\n", "", "truncated"),
        ("END=2", "END=3", "slf:10: expected E="),
        ("J=1", "J=0", "slf:9: J=0 is defined twice"),
        ("acoustic=-2", "acoustic=-2,5", "slf:8: expected a number"),
        ("START=1", "START=0", "one node that no link leaves"),
        ("time=20", "L=other", "no SUBLAT=other"),
        ("time=20", "W=x", "but its end node"),
    ],
)
def test_faults_are_named(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(LONG.replace(old, new), tmp_path)
