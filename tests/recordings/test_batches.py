"""align and transcribe destroy nothing of the user's, and list all that they leave out."""

import shutil

import numpy as np
import pytest
import soundfile

from pyhmm.protection import RECORD

SAID = "eleven twenty seven fifty seven"


@pytest.fixture
def folder(tmp_path, spoken):
    (tmp_path / "in").mkdir()
    for name in "ab":
        soundfile.write(tmp_path / f"in/{name}.wav", spoken["bert-1"][0], 16000)
        (tmp_path / f"in/{name}.txt").write_text(SAID)
    return tmp_path / "in"


@pytest.fixture
def align(cli, synthetic, lexicon):
    def run(*words, check=True):
        return cli("align", synthetic / "mono", lexicon, *words, check=check)

    return run


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("name", ["a.TextGrid", "a.ctm", "a.mlf"])
def test_the_users_file_is_kept_and_stops_no_other_recording(align, folder, name):
    (folder / name).write_text("by hand")
    result = align(folder, folder, check=False)
    assert result.returncode == 1 and "aligned 1 of 2" in result.stderr
    assert name in (folder / "failed.tsv").read_text() and "--overwrite" in result.stderr
    assert (folder / name).read_text() == "by hand" and (folder / "b.TextGrid").exists()
    align("--overwrite", folder, folder)
    assert "eleven" in (folder / name).read_text()


def test_our_results_are_replaced_after_a_move_and_edited_ones_are_not(align, folder):
    align(folder, folder)
    moved = shutil.copytree(folder, folder.parent / "moved", copy_function=shutil.copy)
    for suffix in ("TextGrid", "ctm", "mlf"):
        edit(moved / f"b.{suffix}", "eleven", "11")
    for name in "ab":
        (moved / f"{name}.txt").write_text(SAID.upper())
    assert "aligned 1 of 2" in align(moved, moved, check=False).stderr
    assert "ELEVEN" in (moved / "a.ctm").read_text() and " 11" in (moved / "b.ctm").read_text()
    assert not (moved / ".backup").exists()


def test_results_without_a_record_are_known_by_agreeing(align, folder):
    out = folder.parent / "out"
    (folder / "a.txt").write_text(f"{SAID} zork and many more words that were never said")
    align(folder, out)
    (out / RECORD).unlink()
    edit(out / "b.TextGrid", '"eleven"', '"11"')
    (folder / "a.txt").write_text(SAID.upper())
    assert "aligned 1 of 2" in align(folder, out, check=False).stderr
    assert "ELEVEN" in (out / "a.ctm").read_text() and '"11"' in (out / "b.TextGrid").read_text()
    assert (out / "unknown_words.tsv").read_text() == ""


def test_a_failure_withdraws_only_our_untouched_results(align, folder):
    align(folder, folder)
    edit(folder / "a.TextGrid", "eleven", "11")
    (folder / "a.wav").write_text("damaged")
    align("--overwrite", folder, folder, check=False)
    assert (folder / "a.TextGrid").exists() and not (folder / "a.ctm").exists()


def test_an_edited_list_is_kept_beside_this_runs(align, folder):
    (folder / "unknown_words.tsv").write_text("my notes")
    (folder / "a.txt").write_text(SAID.replace("twenty", "zwanzig"))
    for _ in range(2):
        assert "unknown_words.2.tsv" in align(folder, folder).stderr
    assert (folder / "unknown_words.tsv").read_text() == "my notes"
    assert (folder / "unknown_words.2.tsv").read_text() == "zwanzig\t1\n"


def test_transcribe_keeps_transcripts_wherever_they_are(cli, synthetic, folder):
    other = shutil.copytree(folder, folder.parent / "other")
    (other / "b.txt").unlink()
    result = cli("transcribe", synthetic / "tri2", folder, other, check=False)
    assert "transcribed 1 of 2" in result.stderr and (other / "a.txt").read_text() == SAID


def test_a_transcript_that_is_recognised_exactly_stays_the_users(cli, synthetic, folder):
    command = ("transcribe", synthetic / "tri2", folder / "a.wav")
    cli(*command, folder / "out")
    (folder / "a.txt").write_bytes((folder / "out/a.txt").read_bytes())
    cli(*command, folder)
    (folder / "a.wav").write_text("damaged")
    cli(*command, folder, check=False)
    assert (folder / "a.txt").exists() and not (folder / "a.ctm").exists()


def test_the_count_and_the_list_account_for_everything(align, folder):
    (folder / "c.m4a").write_text("damaged")
    (folder / "d.wav").symlink_to("nowhere")
    for name in ("c.txt", "d.txt", "lone.txt", "a.lab"):
        (folder / name).write_text("yes")
    (folder / "b.lab").write_text(SAID.upper())
    result = align(folder, folder / "out", check=False)
    assert "aligned 2 of 4 recordings" in result.stderr and "2 passed over" in result.stderr
    rows = dict(row.split("\t") for row in (folder / "out/failed.tsv").read_text().splitlines())
    assert list(rows) == ["c", "d", "a.lab", "lone.txt"]
    assert "broken link" in rows["d"] and "no audio" in rows["lone.txt"]


def test_the_lexicon_tells_numbers_from_times(cli, synthetic, folder):
    lexicon = folder / "lexicon.txt"
    lexicon.write_text(
        "11 IH L EH V AH N\n27 T W EH N T IY S EH V AH N\n57 F IH F T IY S EH V AH N\n"
    )
    (folder / "a.txt").unlink()
    (folder / "a.lab").write_text("11 27 57\n")
    cli("align", synthetic / "mono", lexicon, folder / "a.wav", folder)
    words = [line.split()[4] for line in (folder / "a.ctm").read_text().splitlines()]
    assert words == ["11", "27", "57"]


def test_the_ctm_names_the_channel(align, folder, spoken):
    samples = spoken["bert-1"][0]
    soundfile.write(folder / "a.wav", np.stack([0 * samples, samples], axis=1), 16000)
    (folder / "a.lab").write_text("yes")
    align("--channel", 1, folder / "a.wav", folder)
    assert {line.split()[1] for line in (folder / "a.ctm").read_text().splitlines()} == {"2"}
