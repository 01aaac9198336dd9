"""The lattice commands beside Kaldi's programs of the same names."""

import subprocess

import numpy as np
import pytest

from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.kaldi.table import read_table
from pyhmm.lattice.paths import n_best_paths
from pyhmm.lattice.weights import arc_costs
from tests.lattice.samples import walk


@pytest.fixture(params=["tri1", "multipath"])
def system(request, synthetic):
    return synthetic / request.param


@pytest.fixture
def kaldi(peer):
    def run(program, *arguments):
        command = [peer(program), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=True)

    return run


def lattices(system):
    return f"ark:gunzip -c {system}/lat.1.gz|"


def rows(text):
    return [line.split() for line in text.splitlines()]


def best_costs(path):
    found = {}
    for key, lattice in read_table(path, read_lattice):
        paths = [walk(lattice, arcs) for arcs in n_best_paths(lattice, arc_costs(lattice), 20)]
        found[key] = (len(lattice.words), [path.cost for path in paths])
    return found


@pytest.mark.parametrize(
    "command",
    [
        "lattice-scale --inv-acoustic-scale=12 --lm-scale=2 --acoustic2lm-scale=0.1",
        "lattice-add-penalty --word-ins-penalty=1.5",
        "lattice-prune --acoustic-scale=0.08 --beam=3",
        "lattice-to-nbest --acoustic-scale=0.08 --n=5",
    ],
)
def test_changed_lattices(cli, kaldi, system, tmp_path, command):
    cli(*command.split(), lattices(system), f"ark:{tmp_path}/ours")
    kaldi(*command.split(), lattices(system), f"ark:{tmp_path}/theirs")
    ours, theirs = best_costs(tmp_path / "ours"), best_costs(tmp_path / "theirs")
    assert list(ours) == list(theirs)
    for key, (arcs, costs) in ours.items():
        assert arcs == theirs[key][0] or "nbest" in command
        assert costs == pytest.approx(theirs[key][1], rel=1e-5)


def test_best_path(cli, kaldi, system):
    for outputs in (["ark,t:-"], ["ark:/dev/null", "ark,t:-"]):
        command = ["lattice-best-path", "--acoustic-scale=0.1", lattices(system), *outputs]
        assert cli(*command).stdout == kaldi(*command).stdout


def test_oracle(cli, kaldi, system, tmp_path):
    words = read_symbols(system / "graph/words.txt")
    text = rows((system.parent / "text").read_text())
    lines = (" ".join([key, *(str(words[word]) for word in rest), "5\n"]) for key, *rest in text)
    (tmp_path / "ref").write_text("".join(lines))
    command = [
        "lattice-oracle",
        lattices(system),
        f"ark:{tmp_path}/ref",
        "ark:/dev/null",
        "ark,t:-",
    ]
    ours = cli(*command)
    assert ours.stdout == kaldi(*command).stdout
    assert f"[ {sum(int(row[1]) for row in rows(ours.stdout))} / " in ours.stderr


@pytest.mark.parametrize("boundaries", ["word_boundary.int", "align_lexicon.int"])
@pytest.mark.parametrize("mbr", ["--decode-mbr=true", "--decode-mbr=false"])
def test_word_times_and_confidences(cli, kaldi, system, tmp_path, boundaries, mbr):
    phones, model = system.parent / "lang/phones", system / "final.mdl"
    ours, theirs = f"ark:{tmp_path}/ours", f"ark:{tmp_path}/theirs"
    cli("lattice-align-words", phones / boundaries, model, lattices(system), ours)
    kaldi("lattice-align-words", phones / "word_boundary.int", model, lattices(system), theirs)
    options = [mbr, "--inv-acoustic-scale=20"]
    wanted = np.array(rows(kaldi("lattice-to-ctm-conf", *options, theirs, "-").stdout))
    for output in (
        kaldi("lattice-to-ctm-conf", *options, ours, "-"),
        cli("lattice-to-ctm", *options, ours, "-"),
    ):
        found = np.array(rows(output.stdout))
        np.testing.assert_array_equal(found[:, [0, 4]], wanted[:, [0, 4]])
        numbers = (table[:, [2, 3, 5]].astype(float) for table in (found, wanted))
        np.testing.assert_allclose(*numbers, atol=0.021)


@pytest.mark.parametrize("options", [[], ["--per-frame"], ["--write-lengths=true"]])
@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_ali_to_phones(cli, kaldi, system, tmp_path, options, form):
    command = ["ali-to-phones", *options, system / "final.mdl", f"ark:gunzip -c {system}/ali.1.gz|"]
    cli(*command, f"{form}:{tmp_path}/ours")
    kaldi(*command, f"{form}:{tmp_path}/theirs")
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()


@pytest.mark.parametrize("name", ["tri1", "multipath"])
def test_phone_ctm_matches_golden(cli, golden, name):
    system = golden / "kaldi" / name
    phones = read_symbols(system / "phones.txt")
    found = cli(
        "ali-to-phones", "--ctm-output", system / "final.mdl", f"ark:{system}/ali.1.gz", "-"
    )
    wanted = rows((system / "phones.ctm").read_text())
    assert [(r[0], float(r[2]), float(r[3]), int(r[4])) for r in rows(found.stdout)] == [
        (r[0], float(r[2]), float(r[3]), phones[r[4]]) for r in wanted
    ]


def test_copy_picks_utterances(cli, system, tmp_path):
    (tmp_path / "list").write_text("anna-2 GO\n")
    for option, count in [("--include", 1), ("--exclude", 3)]:
        cli("lattice-copy", option, tmp_path / "list", lattices(system), f"ark:{tmp_path}/out")
        keys = list(dict(read_table(tmp_path / "out", read_lattice)))
        assert len(keys) == count and ("anna-2" in keys) == (count == 1)
