"""Every recording and transcript in a tree is accounted for."""

import os
import struct
import unicodedata

import numpy as np
import pytest
import soundfile

from pyhmm.recordings.folders import survey


def sound(path, kind="WAV"):
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, np.zeros(800), 8000, format=kind)


def pairs(folder, **options):
    return {
        str(r.audio.relative_to(folder)): (str(r.name), [t.name for t in r.transcripts])
        for r in survey(folder, **options).recordings
    }


@pytest.mark.parametrize(
    ("audio", "text", "name"),
    [
        ("a.WAV", "a.Txt", "a"),
        ("a.M4A", "a.lab", "a"),
        ("a", "a.txt", "a"),
        ("a.xyz", "a.txt", "a"),
        ("take.1", "take.1.txt", "take.1"),
        ("take.1.wav", "take.1.txt", "take.1"),
        ("a.wav", "a.wav.txt", "a"),
        ("Anna.wav", "anna.txt", "Anna"),
        ("\u00e9.wav", unicodedata.normalize("NFD", "\u00e9.txt"), "\u00e9"),
        (".a.wav", ".a.txt", ".a"),
    ],
)
def test_a_recording_meets_its_transcript(tmp_path, audio, text, name):
    sound(tmp_path / audio)
    (tmp_path / text).write_text("yes", "utf-16")
    assert pairs(tmp_path) == {audio: (name, [text])}
    assert not survey(tmp_path).lone_transcripts
    assert survey(tmp_path / audio).recordings == survey(tmp_path).recordings


@pytest.mark.parametrize("kind", ["FLAC", "OGG", "MP3", "NIST", "AIFF", "AU", "CAF", "W64", "RF64"])
def test_sound_is_known_by_its_contents(tmp_path, kind):
    sound(tmp_path / "a", kind)
    assert list(pairs(tmp_path)) == ["a"]


def test_other_contents(tmp_path):
    contents = {
        "htk": struct.pack(">IIHH", 2, 625, 2, 0) + bytes(4),
        "mp4": b"\0\0\0\x18ftypM4A ",
        "webm": b"\x1a\x45\xdf\xa3",
        "photo": b"\0\0\0\x18ftypheic",
        "notes": "ID3 tags".encode("utf-16"),
        "._a.wav": b"\0\x05\x16\x07",
        "._a.txt": b"\0\x05\x16\x07",
    }
    for name, data in contents.items():
        (tmp_path / name).write_bytes(data)
    found = survey(tmp_path)
    assert list(pairs(tmp_path)) == ["htk", "mp4", "webm"]
    assert not (found.lone_transcripts or found.passed_over or found.unreadable)


def test_no_two_recordings_share_results_or_take_anothers_transcript(tmp_path):
    for name in ("A.wav", "a.m4a", "a.wav", "a.wav.wav"):
        sound(tmp_path / name)
    for name in ("a.txt", "a.m4a.txt"):
        (tmp_path / name).touch()
    assert pairs(tmp_path) == {
        "A.wav": ("A", []),
        "a.m4a": ("a.m4a", ["a.m4a.txt", "a.txt"]),
        "a.wav": ("a", ["a.txt"]),
        "a.wav.wav": ("a.wav", []),
    }
    assert len({name.lower() for name, _ in pairs(tmp_path, ignore_case=True).values()}) == 4


def test_links_are_followed_and_what_is_not_used_is_listed(tmp_path):
    top = tmp_path / "in"
    sound(tmp_path / "elsewhere/a.wav")
    sound(top / ".trash/b.wav")
    links = {"linked": "../elsewhere", "loop": ".", "up": "..", "gone": "x", "gone.wav": "x"}
    for name, target in {**links, "self": "self"}.items():
        (top / name).symlink_to(target)
    (top / "lone.lab").touch()
    os.mkfifo(top / "pipe.wav")
    found = survey(top)
    assert list(pairs(top)) == ["gone.wav", "linked/a.wav"]
    assert {path.name for path in found.passed_over} == {"b.wav", "loop", "up", "gone", "self"}
    assert list(found.unreadable) == [top / "pipe.wav"]
    assert found.lone_transcripts == [top / "lone.lab"]


def test_a_folder_that_cannot_be_read_is_listed(tmp_path, monkeypatch):
    (tmp_path / "private").mkdir()
    listing = type(tmp_path).iterdir

    def guarded(folder):  # permissions do not stop root
        if folder.name == "private":
            raise PermissionError(13, "Permission denied")
        return listing(folder)

    monkeypatch.setattr(type(tmp_path), "iterdir", guarded)
    assert "make it readable" in survey(tmp_path).unreadable[tmp_path / "private"]
