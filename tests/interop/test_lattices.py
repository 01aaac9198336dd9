import subprocess

import pytest

from pyhmm.formats.htk.labels import read_mlf
from pyhmm.formats.kaldi.lattice import read_lattice
from pyhmm.formats.kaldi.symbols import read_symbols
from pyhmm.formats.kaldi.table import read_table
from pyhmm.lattice.paths import best_path, path_lattice
from pyhmm.lattice.times import timed_words
from pyhmm.lattice.weights import arc_costs

SILENT = "--silent", "SENT-START SENT-END"


def timed(mlf):
    entries = read_mlf(mlf)
    return [
        (e.name, w.name, round(w.start / 1e5), round(w.end / 1e5))
        for e in entries
        for w in e.labels
    ]


def best_words(archive, golden, acoustic_scale):
    names = {n: word for word, n in read_symbols(golden / "kaldi/lang/words.txt").items()}
    return [
        (key, names[w.word], w.start, w.end)
        for key, lattice in read_table(archive, read_lattice)
        for w in timed_words(
            path_lattice(lattice, best_path(lattice, arc_costs(lattice, acoustic_scale)))
        )
    ]


def as_heard(words):
    """Paths through O and OH tie."""
    return [(key, "O" if word == "OH" else word, *times) for key, word, *times in words]


def kaldis_words(ctm):
    rows = map(str.split, ctm.read_text().splitlines())
    return [
        (k, w, round(100 * float(t)), round(100 * (float(t) + float(d)))) for k, _, t, d, w in rows
    ]


@pytest.fixture(params=["tri1", "multipath"])
def system(request, cli, golden, tmp_path):
    home = golden / "kaldi" / request.param
    cli("lattice-to-slf", golden / "kaldi/lang", home, f"ark:{home}/lat.1.gz", tmp_path)
    return home


def test_the_best_path_and_its_times_survive_both_ways(system, cli, golden, tmp_path):
    words = golden / "kaldi/lang/words.txt"
    cli("slf-to-lattice", words, *tmp_path.glob("*.slf"), f"ark:{tmp_path}/lat")
    assert as_heard(best_words(tmp_path / "lat", golden, 1 / 12)) == as_heard(
        kaldis_words(system / "words.ctm")
    )


def test_hlrescore_finds_kaldis_best_path(system, golden, peer, tmp_path):
    (tmp_path / "conf").write_text("STARTWORD = SENT-START\nENDWORD = SENT-END\n")
    options = [
        "-C",
        "conf",
        "-X",
        "slf",
        "-f",
        "-s",
        "12.0",
        "-p",
        "0.0",
        "-i",
        "best",
        golden / "htk/dict",
    ]
    subprocess.run(
        [peer("HLRescore"), *options, *sorted(tmp_path.glob("*.slf"))], cwd=tmp_path, check=True
    )
    assert as_heard(timed(tmp_path / "best")) == as_heard(kaldis_words(system / "words.ctm"))


@pytest.fixture
def imported(cli, golden, tmp_path):
    files = (golden / "htk/mono").glob("*.slf")
    cli("slf-to-lattice", *SILENT, golden / "kaldi/lang/words.txt", *files, f"ark:{tmp_path}/lat")
    return tmp_path / "lat"


def test_hvites_lattices_keep_its_words_and_times(imported, golden):
    assert best_words(imported, golden, 1) == timed(golden / "htk/mono/recognised.mlf")


def test_kaldi_finds_hvites_best_path(imported, golden, peer):
    output = subprocess.check_output([peer("lattice-best-path"), f"ark:{imported}", "ark,t:-"])
    words = read_symbols(golden / "kaldi/lang/words.txt")
    wanted = [words[word] for _, word, _, _ in timed(golden / "htk/mono/recognised.mlf")]
    assert [int(n) for line in output.splitlines() for n in line.split()[1:]] == wanted


def test_a_network_is_not_a_lattice(cli, tmp_path):
    (tmp_path / "words.txt").write_text("<eps> 0\nGO 1\n")
    nodes = "I=0 W=SENT-START\nI=1 W=GO\nI=2 W=!NULL\nI=3 W=SENT-END\n"
    links = "J=0 S=0 E=1\nJ=1 S=1 E=2\nJ=2 S=2 E=1\nJ=3 S=2 E=3\n"
    (tmp_path / "wdnet").write_text(f"N=4 L=4\n{nodes}{links}")
    files = tmp_path / "words.txt", tmp_path / "wdnet"
    assert "has a loop" in cli("slf-to-lattice", *SILENT, *files, "ark,t:-", check=False).stderr
