import gzip
import logging
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from lxml import etree, html

from pyhmm.corpus.data_dir import write_data_dir
from pyhmm.files import write_lines
from pyhmm.formats.xml import write_xml
from pyhmm.methods.duration.table import PhoneRecord, Rate, write_durations
from pyhmm.methods.scenes.tree import SceneNode
from pyhmm.methods.scenes.tree_file import write_tree
from pyhmm.model.directory import load_model, save_model
from pyhmm.report.charts import heat_map
from pyhmm.report.logs import Time, time_of, training_runs
from pyhmm.scoring.counts import Score
from pyhmm.scoring.decode_dir import DecodeDir, Setting
from pyhmm.scoring.sweep import write_best
from pyhmm.scoring.transcripts import transcript_lines

FIXTURES = Path(__file__).parent.parent / "fixtures"
EXP = Path("exp/a")
SAID = {"u1": ("A", "B"), "u2": ("A", "C"), "u3": ("D", "E", "F", "G")}
FOUND = {"u1": ("A", "X"), "u2": ("C",), "u3": ("D", "E", "F", "G", "Y")}
NASTY = "<script>alert('é')</script>\"&amp;Я"
SECTIONS = {
    *("systems", "stacked-methods", "errors-by-speaker", "errors-by-tag", "confusions"),
    *("training", "scenes", "nets", "durations"),
}


def write_decode(folder, said, by_weight, skip_absent=False):
    decode, settings = DecodeDir(folder), [Setting(weight, "0.0") for weight in by_weight]
    write_lines(decode.references_file, transcript_lines(said))
    for setting, found in zip(settings, by_weight.values(), strict=True):
        write_lines(decode.hypotheses_file(setting), transcript_lines(found))
        write_lines(decode.wer_file(setting), Score.of(said, found, skip_absent).report())
    write_best(decode, settings)


def iteration_lines(*numbers):
    line = "iteration {}: 9 Gaussians, log-likelihood {}.5000 a frame over 99 frames"
    return [line.format(number, number - 90) for number in numbers]


def write_nets(path, phones, rows, contexts):
    """Each net has five columns, and every state leads to all those of the next."""
    root = etree.Element("hmnet", version="1")
    for phone in phones:
        net = etree.SubElement(root, "net", phones=phone)
        for n in map(str, range(5 * rows)):
            etree.SubElement(net, "state", id=n, pdf=n, frames="99", left=contexts, right=contexts)
        for source in range(4 * rows):
            for target in (source // rows + 1) * rows + np.arange(rows):
                etree.SubElement(net, "link", source=str(source), target=str(target))
    write_xml(path, root)


@pytest.fixture(autouse=True)
def recipe(tmp_path, monkeypatch):
    """Weight 7 is best on dev, and 8 on test."""
    monkeypatch.chdir(tmp_path)
    speakers, noise = {"u1": "ann", "u2": "ann", "u3": "bob"}, {"u1": "5", "u2": "10", "u3": "10"}
    write_data_dir(Path("data/test"), {"utt2spk": speakers, "utt2snr": noise})
    write_decode(EXP / "decode_dev", SAID, {7: SAID, 8: FOUND})
    write_decode(EXP / "decode_test", SAID, {7: FOUND, 8: SAID})
    shutil.copy(FIXTURES / "version1.hmm", EXP / "final.hmm")
    for name in ("scenes.xml", "hmnet.xml", "durations.xml"):
        shutil.copy(FIXTURES / f"version1.{name}", EXP / name)
    write_lines(EXP / "log/train.log", [*iteration_lines(1, 2), "# Accounting: time=2.5 threads=2"])
    write_lines(EXP / "stack.tsv", ["step\tsource\tdev error\tkept", "sat\t\t7.10\tyes"])


@pytest.fixture
def report(cli):
    def run(*folders):
        cli("report", *(folders or [EXP]))
        return html.parse("report.html").getroot()

    return run


def sections(page):
    return {section.get("id") for section in page.iter("section")}


def text(page, section):
    return page.get_element_by_id(section).text_content()


def rows(page, section):
    found = page.get_element_by_id(section).iterfind(".//tbody/tr")
    return [[cell.text_content() for cell in row] for row in found]


def test_test_error_is_at_the_setting_of_dev(report, cli):
    page, model = report(), load_model(EXP)
    name, dev, _, test, interval, _, *sizes, training, decoding = rows(page, "systems")[0]
    assert [name, dev, test] == ["exp/a", "0.00", "37.50"]
    assert [name, dev, test] == cli("results", EXP).stdout.splitlines()[1].split()[:3]
    assert interval == "25.0\N{EN DASH}50.0"
    counts = model.num_states, len(model.gaussians), model.gaussians.num_parameters
    assert sizes == list(map(str, counts))
    assert (training, decoding) == ("2.5 s", "\N{EN DASH}")
    assert rows(page, "errors-by-speaker") == [["ann", "4", "50.0"], ["bob", "4", "25.0"]]
    assert rows(page, "errors-by-tag") == [["5", "2", "50.0"], ["10", "6", "33.3"]]
    assert rows(page, "confusions") == [["B", "X", "1"], ["A", "1"], ["Y", "1"]]
    assert rows(page, "stacked-methods") == [["sat", "", "7.10", "yes"]]


def test_page_is_self_contained(report):
    page = report()
    assert sections(page) == SECTIONS
    assert {link for _, _, link, _ in page.iterlinks()} == {f"#{name}" for name in SECTIONS}
    assert not page.xpath("//script")


def test_bare_model_has_only_its_own_sections(report):
    Path("exp/b").mkdir()
    shutil.copy(FIXTURES / "version1.scalars.hmm", "exp/b/final.hmm")
    page = report("exp/b")
    assert sections(page) - {"scenes"} == {"systems", "notes", "states-per-feature"}
    assert "not decoded" in text(page, "notes")
    tips = page.get_element_by_id("states-per-feature").xpath(".//title/text()")
    scalar_of = load_model(Path("exp/b")).gaussians.scalar_of
    assert [int(tip.split()[2]) for tip in tips] == [len(set(column)) for column in scalar_of.T]


def test_first_passes_are_left_out_and_other_sets_listed(report):
    write_decode(EXP / "decode_test.si", SAID, {7: SAID})
    write_decode(EXP / "decode_eval", SAID, {7: FOUND, 8: SAID})
    listed = [row[1:3] for row in rows(report(), "systems")[1:]]
    assert listed == [["decode_dev", "0.00"], ["decode_eval", "37.50"], ["decode_test", "37.50"]]


def test_kaldi_directory(report):
    """It has no final.hmm, one log an iteration, and no count for an utterance that failed."""
    exp = Path("exp/kaldi")
    save_model(exp, load_model(EXP))
    (exp / "final.hmm").unlink()
    write_decode(exp / "decode", SAID, {9: {"u1": FOUND["u1"]}}, skip_absent=True)
    for number in (10, 2):
        line = f"LOG GMM update: Overall avg like per frame = -{number}.5 over 9 frames."
        write_lines(exp / f"log/update.{number}.log", [line])
    page = report(exp)
    assert rows(page, "errors-by-speaker") == [["ann", "2", "50.0"]]
    assert "flatters" in text(page, "notes") and "no lattice" in text(page, "notes")
    tips = page.get_element_by_id("training").xpath(".//title/text()")
    assert tips == ["iteration 2: -2.5", "iteration 10: -10.5"]


def test_recorded_data_directory_comes_first(report, cli):
    tables = {"utt2spk": {"u1": "cy", "u3": "cy"}, "text": {"u1": "A", "u3": "B"}}
    write_data_dir(Path("other"), tables)
    write_lines(Path("lang/words.txt"), ["<eps> 0", "A 1"])
    lattices = "".join(f"{key}\n0 1 1 0,0,1\n1\n\n" for key in ("u1", "u3"))
    (EXP / "decode_test/lat.1.gz").write_bytes(gzip.compress(lattices.encode()))
    cli("score-kaldi", "other", "lang", EXP / "decode_test")
    assert rows(report(), "errors-by-speaker") == [["cy", "2", "50.0"]]
    shutil.rmtree("other")
    assert len(rows(report(), "errors-by-speaker")) == 2
    shutil.rmtree("data")
    page = report()
    assert "no data directory" in text(page, "notes") and "confusions" in sections(page)


@pytest.mark.parametrize("damage", [b"", b"\xff\x00<", b"u1 half a\tline\nu1"])
@pytest.mark.parametrize(
    "name",
    [
        *("final.hmm", "scenes.xml", "hmnet.xml", "durations.xml", "stack.tsv"),
        *("decode_dev/scoring_kaldi/best_wer", "decode_test/wer_7_0.0"),
        *("decode_test/scoring_kaldi/penalty_0.0/7.txt", "../../data/test/utt2snr"),
    ],
)
def test_damaged_file_gives_a_note(report, name, damage):
    (EXP / name).write_bytes(damage)
    page = report()
    assert Path(name).name in text(page, "notes")
    assert len(SECTIONS - sections(page)) <= 3


@pytest.mark.parametrize(
    ("path", "problem"),
    [("none", "no such directory"), ("data/test", "holds no model"), ("exp/a/final.hmm", "not a")],
)
def test_no_experiment_is_an_error(cli, path, problem):
    result = cli("report", EXP, path, check=False)
    assert result.returncode == 1 and f"{path}: {problem}" in result.stderr
    assert not Path("report.html").exists()


def test_names_stay_text(report, monkeypatch):
    # pytest cannot pass a log with this name from one of its processes to another.
    monkeypatch.setattr(logging.getLogger("pyhmm"), "propagate", False)
    name, shown = f"{NASTY}\x01\u202e", f"{NASTY}\\x01\\u202e"
    exp = Path("exp", os.fsdecode(name.encode() + b"\xff"))
    write_decode(exp / "decode_test", {**SAID, "u1": (name,)}, {7: FOUND})
    labels = {"u1": name, "u2": "b", "u3": "b"}
    write_data_dir(Path("data/test"), {"utt2spk": labels, "utt2snr": labels})
    write_lines(exp / "stack.tsv", [f"{name}\tb", f"a\t{name}"])
    write_lines(exp / "log/train.log", iteration_lines(1))
    leaves = [SceneNode(1, [{NASTY: value}], f"s{value}") for value in "12"]
    write_tree(exp / "scenes.xml", SceneNode(2, question=NASTY, children=leaves))
    write_nets(exp / "hmnet.xml", [NASTY], 1, NASTY)
    record = PhoneRecord(NASTY, NASTY, NASTY, 30, 40, (Rate(30, 2, 1),), {})
    write_durations(exp / "durations.xml", "md", [record])
    page = report(exp)
    assert b"<script" not in Path("report.html").read_bytes()
    for section in SECTIONS | {"notes"}:
        assert shown in text(page, section), section
    label = f"{NASTY}\\x01"  # a table's invisible marks are dropped as it is read
    assert rows(page, "errors-by-speaker")[0][0] == rows(page, "errors-by-tag")[0][0] == label
    assert f"{NASTY}: 5 states" in text(page, "nets") and f"{NASTY}?" in text(page, "scenes")
    assert f"{NASTY}: 30 ms" in text(page, "durations")


def test_demo_is_called_synthetic(report, monkeypatch):
    write_lines(Path("conf/corpus"), ["an4"])
    assert "synthetic" not in report().text_content()
    write_lines(Path("conf/corpus"), ["demo"])
    assert "synthetic" in report().text_content()
    monkeypatch.chdir("data")
    assert "synthetic" in report(".." / EXP).text_content()


def test_runs_of_iterations_and_times():
    lines = [*iteration_lines(1, 2, 3), "other", *iteration_lines(1, 2)]
    write_lines(EXP / "start/log/train.log", lines)
    runs = training_runs(EXP / "start/log")
    assert [[i.log_likelihood for i in run] for run in runs] == [
        [-89.5, -88.5, -87.5],
        [-89.5, -88.5],
    ]
    folders = [EXP / "log", EXP / "start/log"]
    assert time_of(folders) == Time(2.5, complete=False)
    write_lines(EXP / "start/log/train.log", [f"# Accounting: time={t} threads=1" for t in (3, 4)])
    assert time_of(folders) == Time(6.5, complete=True)


def test_weight_maps(report):
    model = load_model(EXP).with_scenes(("near", "far"))
    states, weights = model.states, model.states.weights.copy()
    state = int(states.sizes.argmax())
    weights[1, states.offsets[state]] *= 50
    save_model(EXP, replace(model, states=replace(states, weights=states.normalised(weights))))
    first = report().get_element_by_id("scenes").find(".//figure")
    assert first[0].text.split(",")[0] == f"state {state}"
    assert first.xpath(".//text/text()") == ["near", "far"]
    paths = heat_map(np.array([[0.4, 0.8]]), ["a"], "").iter("path")
    shades = {path.get("d")[:4]: path.get("opacity") for path in paths}
    assert shades == {"M0 0": "0.5", "M1 0": "1"}


def test_large_system_gives_a_modest_page(report):
    phones = [f"p{number}" for number in range(50)]
    write_nets(
        EXP / "hmnet.xml", phones, 8, " ".join(f"{p}_{x}" for p in phones[:25] for x in "BEIS")
    )
    rates = tuple(Rate(ms, 20, min(ms // 5, 20)) for ms in range(20, 500, 10))
    records = [PhoneRecord(phone, "md:T-2", "T-2", 40, 50, rates, {}) for phone in phones]
    write_durations(EXP / "durations.xml", "md", records)
    said = {f"u{n}": (f"w{n}", "A") for n in range(900)}
    write_data_dir(Path("data/test"), {"utt2spk": {f"u{n}": f"s{n // 3}" for n in range(900)}})
    Path("data/test/utt2snr").unlink()
    write_decode(EXP / "decode_test", said, {7: dict.fromkeys(said, ("A",))})
    page = report()
    assert len(rows(page, "errors-by-speaker")) == 300
    assert len(page.get_element_by_id("nets").xpath(".//g")) == 2000
    assert len(page.xpath("//tr[not(ancestor::details[not(@open)])]")) < 40
    assert len(page.xpath("//svg[not(ancestor::details[not(@open)])]")) < 30
    assert Path("report.html").stat().st_size < 2_000_000
