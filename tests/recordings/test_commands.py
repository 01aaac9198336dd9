import shutil
import subprocess

import pytest
import soundfile
from praatio import textgrid

from pyhmm.formats.htk.labels import read_mlf


@pytest.fixture
def folder(tmp_path, spoken):
    (tmp_path / "in/sub folder").mkdir(parents=True)
    for name, key in (("a.wav", "anna-1"), ("sub folder/\u00e9.1.flac", "carl-1")):
        soundfile.write(tmp_path / "in" / name, spoken[key][0], 16000)
    (tmp_path / "in/a.txt").write_text("Rubbout: \u201cG, m, E, f\u201d\nthree-nine!", "utf-16")
    (tmp_path / "in/sub folder/\u00e9.1.lab").write_text("0 10 sil\n10 20 erase\n20 30 K\n")
    return tmp_path / "in"


def test_align_writes_every_format_and_list(cli, synthetic, lexicon, folder):
    out = folder.parent / "out"
    messages = cli("align", synthetic / "tri1", lexicon, folder, out).stderr
    assert "--use-energy=false" in messages and "Rubbout" in messages and "not fit" in messages
    written = ["Rubbout", "G", "m", "E", "f", "three", "nine"]
    grid = textgrid.openTextgrid(str(out / "a.TextGrid"), includeEmptyIntervals=False)
    assert [entry.label for entry in grid.getTier("words").entries] == written
    assert [entry.label for entry in grid.getTier("phones").entries][:2] == ["JH", "IY"]
    assert [line.split()[4] for line in (out / "a.ctm").read_text().splitlines()] == written
    labels = read_mlf(out / "a.mlf")[0].labels
    assert [label.auxiliary[0][0] for label in labels if label.auxiliary] == written
    assert (out / "unknown_words.tsv").read_text() == "Rubbout\t1\n"
    assert (out / "mismatches.tsv").read_text().startswith("sub folder/\u00e9.1\t")
    grid = textgrid.openTextgrid(str(out / "sub folder/\u00e9.1.TextGrid"), False)
    assert grid.getTier("mismatches").entries[-1].end > 3


def test_htk_reads_the_mlf(cli, peer, synthetic, lexicon, folder, tmp_path):
    editor = peer("HLEd")
    cli("align", synthetic / "tri1", lexicon, folder / "a.wav", tmp_path)
    (tmp_path / "words.led").write_text("DL 1\n")
    subprocess.run([editor, "-i", "words.mlf", "words.led", "a.mlf"], cwd=tmp_path, check=True)
    assert [label.name for label in read_mlf(tmp_path / "words.mlf")[0].labels][-1] == "nine"


def test_bad_files_stop_no_others(cli, synthetic, lexicon, folder):
    out = folder.parent / "out"
    shutil.copy(folder / "a.wav", folder / "0 untranscribed.wav")
    for name in ("1.wav", "1.txt"):
        (folder / name).write_text("go")
    result = cli("align", synthetic / "tri1", lexicon, folder, out, check=False)
    assert result.returncode == 1 and "aligned 2 of 4" in result.stderr
    failed = [line.split("\t")[0] for line in (out / "failed.tsv").read_text().splitlines()]
    assert failed == ["0 untranscribed", "1"] and (out / "a.ctm").exists()


def test_a_recipes_mfcc_config_is_found(cli, synthetic, lexicon, folder, tmp_path):
    shutil.copytree(synthetic / "mono", tmp_path / "exp/mono")
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/mfcc.conf").write_text("--num-ceps=12\n")
    result = cli("align", tmp_path / "exp/mono", lexicon, folder, tmp_path / "out", check=False)
    assert "conf/mfcc.conf" in result.stderr and "not for 12 MFCCs" in result.stderr


def test_transcribe_writes_text_but_not_over_transcripts(cli, synthetic, folder):
    cli("transcribe", synthetic / "tri2", folder, folder.parent / "out")
    assert (folder.parent / "out/a.txt").read_text().endswith("F THREE NINE\n")
    result = cli("transcribe", synthetic / "tri2", folder, folder, check=False)
    assert result.returncode == 1 and "overwritten" in result.stderr
