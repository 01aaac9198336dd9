import subprocess

import numpy as np
import pytest

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.lattice import encode_lattice, encode_plain_lattice, read_lattice
from pyhmm.formats.kaldi.stream import Reader
from pyhmm.formats.kaldi.table import read_table
from pyhmm.formats.lattice_arcs import EMPTY
from tests.lattice.samples import contents, random_lattice

FORMS = [(e, binary) for e in (encode_lattice, encode_plain_lattice) for binary in (True, False)]


def parse(data):
    return read_lattice(Reader(data, "lat"))


def assert_same_paths(first, second):
    first, second = contents(first), contents(second)
    assert [path[:2] for path in first] == [path[:2] for path in second]
    np.testing.assert_allclose([p[2:] for p in first], [p[2:] for p in second], 1e-5, 1e-4)


@pytest.mark.parametrize(("encode", "binary"), FORMS)
def test_every_form_keeps_every_path(encode, binary):
    for lattice in [EMPTY, *map(random_lattice, range(40))]:
        assert_same_paths(parse(encode(lattice, binary)), lattice)


@pytest.mark.parametrize(("encode", "binary"), FORMS)
def test_kaldi_reads_each_form_and_we_read_its_answer(peer, tmp_path, encode, binary):
    lattices = [EMPTY, *map(random_lattice, range(30))]
    data = b"".join(b"u%d " % n + encode(each, binary) for n, each in enumerate(lattices))
    compact = f"--write-compact={str(encode is encode_lattice).lower()}"
    output = f"ark,{'t' if binary else 'b'}:{tmp_path}/out"
    subprocess.run([peer("lattice-copy"), compact, "ark:-", output], input=data, check=True)
    for (_, back), lattice in zip(
        read_table(tmp_path / "out", read_lattice), lattices, strict=True
    ):
        assert_same_paths(back, lattice)


@pytest.mark.parametrize("system", ["mono", "tri1", "multipath"])
def test_golden_binary_and_text_agree(golden, system):
    files = (golden / "kaldi" / system / name for name in ("lat.1.gz", "lat.txt"))
    binary, text = (dict(read_table(path, read_lattice)) for path in files)
    assert list(binary) == list(text) and len(binary) == 4
    for key, lattice in binary.items():
        assert (lattice.sources < lattice.targets).all()
        np.testing.assert_array_equal(lattice.alignments, text[key].alignments)
        np.testing.assert_allclose(lattice.acoustic_costs, text[key].acoustic_costs, 1e-5)


def test_states_are_sorted_and_dead_ones_dropped():
    lattice = parse(b"\n7 2 5 1,2,3_4\n2 90 6\n7 4 8\n3 2 9\n7 90 1 Infinity,Infinity,\n90\n\n")
    assert lattice.num_states == 3
    assert contents(lattice) == [((5, 6), (3, 4), 1, 2)]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\n0 1 1\n1 0 2\n1\n\n", "has a cycle"),
        (b"\n0 1 1\n1 2 word\n\n", "lat:3: expected an arc"),
        (b"\n0 1 1 nan,0,\n1\n\n", "not a number"),
        (b"\n0 1 1 0,0,-4\n1\n\n", "out of range"),
        (b"\n0 1 1\n", "truncated"),
        (b"\0BFM ", "expected a lattice"),
    ],
)
def test_bad_lattices_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        parse(data)


def test_damage_gives_an_input_error_or_a_valid_lattice(synthetic):
    data = encode_lattice(next(read_table(synthetic / "tri1/lat.1.gz", read_lattice))[1], True)
    for size in range(0, len(data), 41):
        with pytest.raises(InputError):
            parse(data[:size])
    data = encode_lattice(random_lattice(3), True)
    for place in range(len(data)):
        try:
            lattice = parse(data[:place] + b"\xff" + data[place + 1 :])
        except InputError:
            continue
        assert (lattice.sources < lattice.targets).all()
        assert lattice.targets.max(initial=0) == lattice.num_states
