"""Finding recordings and their transcripts, and writing what was found in each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import require_file, write_lines
from pyhmm.formats.htk.labels import TICKS_PER_SECOND, Entry, Label, write_mlf
from pyhmm.formats.nist import CtmWord
from pyhmm.formats.text import read_text
from pyhmm.formats.textgrid import Interval, write_textgrid
from pyhmm.recordings.records import Transcript

_AUDIO = (".wav", ".flac", ".sph", ".nist", ".mp3", ".ogg", ".opus", ".aif", ".aiff", ".au", ".caf")
_TRANSCRIPTS = (".txt", ".lab", ".TXT", ".LAB")
_TIMED_LABEL = re.compile(r"\s*\d+\s+\d+\s+(\S+)(\s+-?[\d.]+)?\s*")
_NO_WORD = re.compile("sil|sp|pau|h#|!?SENT[-_](START|END)", re.IGNORECASE)


@dataclass(frozen=True)
class Recording:
    audio: Path
    name: Path  # within the folder, without its extension

    def output(self, folder: Path, suffix: str) -> Path:
        return folder / f"{self.name}{suffix}"


def find_recordings(source: Path) -> list[Recording]:
    """A file, or the audio in a folder and its subfolders. Hidden files are passed over."""
    if not require_file(source, "give an audio file or a folder of them").is_dir():
        return [Recording(source, Path(source.stem))]
    found = [path.relative_to(source) for path in sorted(source.rglob("*")) if not path.is_dir()]
    found = [path for path in found if path.suffix.lower() in _AUDIO]
    found = [path for path in found if not any(part.startswith(".") for part in path.parts)]
    if not found:
        raise InputError(f"there is no audio here; give files ending in {' '.join(_AUDIO)}", source)
    seen: set[Path] = set()
    recordings = []
    for path in found:  # of a.flac and a.wav, the second keeps its extension
        name = path if path.with_suffix("") in seen else path.with_suffix("")
        seen.add(name)
        recordings.append(Recording(source / path, name))
    return recordings


def read_transcript(audio: Path) -> str:
    """Plain text. A .lab file may also be HTK's, with two times before each word."""
    for path in filter(Path.exists, map(audio.with_suffix, _TRANSCRIPTS)):
        text = read_text(path)
        labels = [_TIMED_LABEL.fullmatch(line) for line in text.splitlines() if line.strip()]
        if path.suffix.lower() == ".lab" and all(labels):
            return " ".join(m[1] for m in labels if m and not _NO_WORD.fullmatch(m[1]))
        return text
    raise InputError(f"there is no transcript; write it in {audio.stem}.txt beside the audio")


def write_transcript(folder: Path, recording: Recording, found: Transcript, marks: bool) -> None:
    """NAME.TextGrid, NAME.ctm and NAME.mlf. `marks` adds the tier of mismatches."""
    tiers: dict[str, list[Interval]] = {
        "words": [(word.start, word.end, word.text) for word in found.words],
        "phones": [(p.start, p.end, p.text) for word in found.words for p in word.phones],
    }
    if marks:
        tiers["mismatches"] = [
            (m.start, m.end, m.text or "(not in the transcript)") for m in found.mismatches
        ]
    name = recording.name.as_posix().encode(errors="replace").decode()  # it may not be UTF-8
    key = "_".join(name.split())
    words = (CtmWord(key, "1", w.start, w.end - w.start, w.text) for w in found.words)
    write_lines(recording.output(folder, ".ctm"), (word.line(3) for word in words))
    pattern = re.sub(r'["\\\r\n]', "?", f"*/{Path(name).name}.lab")
    write_mlf(recording.output(folder, ".mlf"), [Entry(pattern, list(_labels(found)))])
    write_textgrid(recording.output(folder, ".TextGrid"), tiers, found.duration)


def _labels(found: Transcript) -> Iterator[Label]:
    """Phones, with each word beside its first, as HVite -m writes them."""
    for word in found.words:
        spans = [(p.text, p.start, p.end) for p in word.phones] or [("spn", word.start, word.end)]
        for number, (name, start, end) in enumerate(spans):
            first, last = (round(time * TICKS_PER_SECOND) for time in (start, end))
            yield Label(name, first, last, auxiliary=() if number else ((word.text, None),))
