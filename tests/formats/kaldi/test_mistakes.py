"""A bad line of a script file is named, with its cause and cure, by every reader."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from pyhmm.errors import InputError
from pyhmm.formats.audio import read_audio
from pyhmm.formats.htk.kinds import ParameterKind
from pyhmm.formats.htk.parameters import Parameters, write_parameters
from pyhmm.formats.kaldi.mistakes import unreadable_path
from pyhmm.formats.kaldi.table import MatrixScript, encode_matrix

PATHS = {
    "a.wav |": 'a.wav is a file, not a command; remove the "|"',
    "my take.wav|": 'my take.wav is a file, not a command; remove the "|"',
    "./runnable.wav |": "runnable.wav is a file, not a command",
    "gone.wav |": "gone.wav is not a command, and there is no such file",
    "./tool.sh a.wav |": "chmod +x",
    "cat a.wav": 'if it is a command, end the line with "|"',
    "| cat a.wav": 'if it is a command, end the line with "|"',
    "a.wav # checked": '"# checked" follows the file a.wav',
    "conf": "conf is a directory",
    "~/a.wav": "write the path in full",
    "$CORPUS/a.wav": "holds a variable",
    "C:\\corpus\\a.wav": "is a Windows path",
    '"my take.wav"': "is in quotes",
    "my\\ take.wav": "remove the backslashes",
    "ark:feats.ark": "names a whole table",
    "A.WAV": "but a.wav does; correct the letter case",
    "gone.ark:12": "gone.ark: No such file",
}
AUDIO = {
    "wav.ark": "no offset is given; write ARCHIVE:OFFSET, as in the .scp file that was made with "
    'it (its first entry, "u1", has the offset 3)',
    "wav.ark:0": "no offset is given",
    "wav.ark:5": "no entry starts at the offset 5",
    "wav.ark:999999": "the file ends before byte 999999",
    "feats.ark": "Kaldi features, not audio; list it in feats.scp",
    "feats.ark:3": "Kaldi features, not audio; list it in feats.scp",
    "a.mfc": "HTK features, not audio; give it to pyhmm import-features",
}
MATRICES = {
    "feats.ark": '"u1", has the offset 3',
    "text.ark": '"u1", has the offset 3',
    "feats.ark:9": "no entry starts at the offset 9",
    "feats.ark:999999": "the file ends before byte 999999",
    "a.wav": "audio, not a matrix; list it in wav.scp",
    "wav.ark:3": "audio, not a matrix; list it in wav.scp",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.wav", "my take.wav", "runnable.wav"):
        soundfile.write(name, np.sin(np.arange(4000)) / 2, 16000)
    Path("runnable.wav").chmod(0o755)
    Path("tool.sh").write_text('#!/bin/sh\ncat "$1"\n')
    Path("wav.ark").write_bytes(b"u1 " + Path("a.wav").read_bytes())
    matrix = np.ones((5, 13), np.float32)
    Path("feats.ark").write_bytes(b"u1 " + encode_matrix(matrix))
    Path("text.ark").write_bytes(b"u1 " + encode_matrix(matrix, False))
    write_parameters(Path("a.mfc"), Parameters(matrix, 100000, ParameterKind.parse("MFCC")))
    for name, text in {"conf/mfcc.conf": "", "d/utt2spk": "u1 u1\nu2 u2\n"}.items():
        Path(name).parent.mkdir()
        Path(name).write_text(text)


def complaint(cli, place, *command):
    result = cli(*command, "d", check=False)
    assert result.returncode == 1
    return next(line for line in result.stderr.splitlines() if place in line)


@pytest.mark.parametrize("entry", PATHS | AUDIO)
def test_wav_scp(entry, cli):
    Path("d/wav.scp").write_text(f"u1 wav.ark:3\nu2 {entry}\n")
    for command in (["validate-data-dir", "--no-text", "--no-feats"], ["make-mfcc", "--nj", 1]):
        assert (PATHS | AUDIO)[entry] in complaint(cli, "d/wav.scp:2: ", *command)


@pytest.mark.parametrize("entry", PATHS | MATRICES)
def test_feats_scp(entry, cli):
    Path("d/feats.scp").write_text(f"u1 text.ark:3\nu2 {entry}\n")
    for command in (["validate-data-dir", "--no-text", "--no-wav"], ["compute-cmvn-stats"]):
        assert (PATHS | MATRICES)[entry] in complaint(cli, "d/feats.scp:2: ", *command)


def test_an_htk_file_in_feats_scp():
    Path("feats.scp").write_text("u1 a.mfc\n")
    with pytest.raises(InputError, match=r"^feats\.scp:1: .*pyhmm import-features"):
        MatrixScript(Path("feats.scp"))["u1"]


@pytest.mark.parametrize("rest", ["|", "| cat |"])
def test_a_missing_program(rest):
    with pytest.raises(InputError, match=r"program that is missing .*no-such-tool.*; install"):
        read_audio(f"no-such-tool a.wav {rest}")


def test_a_script_without_a_first_line_is_still_run():
    Path("plain").write_text("cat a.wav\n")
    Path("plain").chmod(0o755)
    assert read_audio("./plain |").duration == 0.25


def test_joining_directories_names_the_line(cli):
    Path("d/wav.scp").write_text("u1 a.wav\nu2 a.wav |\n")
    Path("cut").mkdir()
    for name, line in {"utt2spk": "v v", "segments": "v r 0 1", "wav.scp": "r a.wav"}.items():
        Path("cut", name).write_text(f"{line}\n")
    assert "not a command" in complaint(cli, "d/wav.scp:2: ", "combine-data", "all", "cut")


@pytest.mark.parametrize("entry", ["a.wav |", "wav.ark", "wav.ark:5", "~/a.wav"])
def test_preparing_a_task_names_the_users_own_file(entry, cli, tmp_path, monkeypatch):
    Path("d/utt2spk").write_text("u1 u1\nu2 u2\nu3 u3\n")
    Path("d/text").write_text("u1 a\nu2 a\nu3 a\n")
    Path("d/wav.scp").write_text(f"u1 wav.ark:3\nu2 {entry}\nu3 a.wav\n")
    Path("d/lexicon.txt").write_text("a ah\n")
    monkeypatch.chdir("conf")  # from where no relative path leads to its file
    result = cli("prepare-own", "--corpus-dir", tmp_path / "d", "out", check=False)
    assert "/d/wav.scp:2: " in result.stderr and (PATHS | AUDIO)[entry] in result.stderr


@pytest.mark.parametrize(("source", "cause"), [("a.ark:", "no offset"), ("a.wav\xa0", "U+00A0")])
def test_a_slip_at_the_end_of_a_path_is_named(source, cause):
    assert cause in unreadable_path(source, FileNotFoundError())
