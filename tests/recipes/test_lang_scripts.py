import shutil
import subprocess
from pathlib import Path

import pytest

from pyhmm.corpus.dictionary import write_dict_dir
from pyhmm.formats.kaldi.fst import read_fst
from pyhmm.formats.kaldi.topology import read_topology_file
from pyhmm.graph.lang import Lang
from pyhmm.protection import RECORD

ENTRIES = ["<UNK> SPN", "A AH0", "A EY", "EH EY", "AN AH0 N", "ANNA AH1 N AH0", "É EY", "!SIL SIL"]
DICTIONARY = {
    "lexicon.txt": "\n".join(ENTRIES),
    "silence_phones.txt": "SIL\nSPN",
    "optional_silence.txt": "SIL",
    "nonsilence_phones.txt": "AH0 AH1\nEY\nN",
    "extra_questions.txt": "SIL SPN\nAH0\nAH1",
}
TOPOLOGY = """<Topology> <TopologyEntry> <ForPhones> {} </ForPhones>
<State> 0 <Transition> 1 0.5 <Transition> 2 0.5 </State>
<State> 1 <PdfClass> 0 <Transition> 1 0.5 <Transition> 3 0.5 </State>
<State> 2 <PdfClass> 1 <Transition> 2 0.5 <Transition> 3 0.5 </State>
<State> 3 </State> </TopologyEntry> </Topology>"""


def with_numbers(layout):
    rows = (entry.split(" ", 1) for entry in ENTRIES)
    return "\n".join(f"{word} {layout.format(n=n)} {p}" for n, (word, p) in enumerate(rows, 1))


PROBABILITIES = {"lexiconp.txt": with_numbers("0.{n}")}
SILENCES = PROBABILITIES | {
    "lexiconp_silprob.txt": with_numbers("0.{n} 0.3{n} 1.{n} 0.7{n}"),
    "silprob.txt": "<s> 0.9\n</s>_s 2.5\n</s>_n 0.25\noverall 0.2",
}


def write_files(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text + "\n")


def paths_of(fst):
    """The labels and cost of each path between word boundaries, whatever the states' numbers."""
    ends = {s: f"{cost:.3f}" for s, cost in enumerate(fst.finals) if cost < float("inf")}

    def walk(state, labels, cost):
        for *pair, step, target in fst.arcs[fst.offsets[state] : fst.offsets[state + 1]].tolist():
            if target in ends:
                yield [*labels, *pair], ends[target], cost + step
            else:
                yield from walk(target, labels + pair, cost + step)

    origins = ends | {fst.start: "start"}
    paths = sorted((name, *path) for state, name in origins.items() for path in walk(state, [], 0))
    return [path[:-1] for path in paths], [path[-1] for path in paths]


def assert_same_lang(ours, theirs):
    names = {path.relative_to(theirs) for path in theirs.rglob("*") if path.is_file()}
    written = {path.relative_to(ours) for path in ours.rglob("*") if path.is_file()}
    assert written - {Path(RECORD)} == names  # there only without extended attributes
    for name in names:
        if name.suffix == ".fst":
            labels, costs = paths_of(read_fst(theirs / name))
            assert paths_of(read_fst(ours / name)) == (labels, pytest.approx(costs, abs=1e-5)), name
        elif name.name == "topo":  # we list an entry's phones in order of number
            assert read_topology_file(ours / name) == read_topology_file(theirs / name)
        else:
            lines = [(lang / name).read_text().splitlines() for lang in (ours, theirs)]
            assert [*map(str.split, lines[0])] == [*map(str.split, lines[1])], name


@pytest.fixture
def kaldi(kaldi_utils, tmp_path):
    """Runs one of Kaldi's own utils/ scripts in `tmp_path`."""
    (tmp_path / "utils").symlink_to(kaldi_utils)
    (tmp_path / "path.sh").write_text("export LC_ALL=C\n")

    def run(name, *arguments):
        command = [f"utils/{name}", *arguments]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return run


def test_an4_equals_kaldis(script, golden, tmp_path):
    theirs = golden / "kaldi/lang"
    rows = map(str.split, (theirs / "phones/align_lexicon.txt").read_text().splitlines())
    entries = [(row[0], [phone[:-2] for phone in row[2:]]) for row in rows if row[0] != "<eps>"]
    write_dict_dir(tmp_path / "dict", entries)
    before = sorted((tmp_path / "dict").iterdir())
    (tmp_path / "words").write_text("\n".join(word for word, _ in entries if word != "<UNK>"))
    options = ["--smoothing", "uniform", "--vocabulary", "words", "lm.gz"]
    script(shutil.which("env"), "pyhmm", "estimate-ngram", *options, cwd=tmp_path)
    script("utils/prepare_lang.sh", "dict", "<UNK>", "dict", "lang", cwd=tmp_path)
    script("utils/format_lm.sh", "lang", "lm.gz", "dict/lexicon.txt", "test", cwd=tmp_path)
    assert_same_lang(tmp_path / "test", theirs)
    assert sorted((tmp_path / "dict").iterdir()) == before


@pytest.mark.parametrize(
    ("files", "options"),
    [
        (PROBABILITIES, "--sil-prob 0.2 --share-silence-phones true --num-sil-states 3"),
        (SILENCES, "--extra-word-disambig-syms marks --num-extra-phone-disambig-syms 3"),
        ({}, "--position-dependent-phones false --sil-prob 0.0 --num-nonsil-states 2"),
        ({}, "--position-dependent-phones false --phone-symbol-table table --num-sil-states 1"),
    ],
)
def test_options_match_kaldis_script(script, kaldi, tmp_path, files, options):
    write_files(tmp_path / "dict", DICTIONARY | files)
    table = "<eps> 0\nN 1\nEY 2\nSIL 3\nAH1 4\nAH0 5\nSPN 6\n#0 7"
    write_files(tmp_path, {"marks": "#name", "table": table})
    arguments = [*options.split(), "dict", "<UNK>", "tmp"]
    script("utils/prepare_lang.sh", *arguments, "ours", cwd=tmp_path)
    kaldi("prepare_lang.sh", *arguments, "theirs")
    assert_same_lang(tmp_path / "ours", tmp_path / "theirs")


def test_kaldi_validates_our_directory(cli, kaldi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path / "dict", DICTIONARY)
    topology = TOPOLOGY.format("SIL SPN AH0 AH1 EY N")
    write_files(tmp_path, {"corpus": "A ANNA É\nAN EH A A", "topo": topology})
    cli("prepare-lang", "--topology", "topo", "dict", "<UNK>", "tmp", "lang")
    cli("estimate-ngram", "corpus", "lm")
    cli("format-lm", "lang", "lm", "dict/lexicon.txt", "lang")
    assert "SUCCESS" in kaldi("validate_lang.pl", "lang")


def test_topology_by_number_name_and_base_name(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path / "dict", DICTIONARY)
    arguments = ["prepare-lang", "--topology", "topo", "dict", "<UNK>", "tmp", "lang"]
    write_files(tmp_path, {"topo": TOPOLOGY.format("1 2 3 4 5 SPN AH0 AH1 EY N_B N_E N_I")})
    assert "phone 26 (N_S) has no topology" in cli(*arguments, check=False).stderr
    assert not (tmp_path / "lang").exists()
    write_files(tmp_path, {"topo": TOPOLOGY.format("1 2 3 4 5 SPN AH0 AH1 EY N_B N_E N_I N_S")})
    cli(*arguments)
    topologies = read_topology_file(tmp_path / "lang/topo")
    assert list(topologies) == list(range(1, 27))
    assert topologies[26][0].arcs == ((1, 0.5), (2, 0.5))


def test_a_second_run_leaves_no_stale_lists(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path / "dict", DICTIONARY)
    for marked in ("true", "false"):
        cli("prepare-lang", "--position-dependent-phones", marked, "dict", "<UNK>", "tmp", "lang")
    assert Lang.read(tmp_path / "lang").word_boundary is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dict <unk> tmp lang", 'the OOV word "<unk>" is not in the lexicon'),
        ("dict <UNK> tmp dict", "this is the dict directory"),
        ("--unk-fst unk.txt dict <UNK> tmp lang", "--unk-fst: not supported"),
        ("--sil-prob 1 dict <UNK> tmp lang", "less than 1"),
    ],
)
def test_refusals(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path / "dict", DICTIONARY)
    result = cli("prepare-lang", *arguments.split(), check=False)
    assert result.returncode != 0 and message in result.stderr
