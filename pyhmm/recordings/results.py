"""The files that say what was found in a recording."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from pyhmm.files import write_lines
from pyhmm.formats.htk.labels import TICKS_PER_SECOND, Entry, Label, write_mlf
from pyhmm.formats.nist import CtmWord
from pyhmm.formats.textgrid import Interval, read_textgrid, write_textgrid
from pyhmm.recordings.records import Mismatch, Phone, Transcript, Word

SUFFIXES = (".TextGrid", ".ctm", ".mlf")
MISMATCHES = "mismatches.tsv"
_UNTRANSCRIBED = "(not in the transcript)"


def write_results(
    folder: Path, name: Path, found: Transcript, *, aligned: bool, channel: int | None = None
) -> None:
    """NAME.TextGrid, NAME.ctm and NAME.mlf in `folder`.

    Words that were `aligned` get a tier of mismatches, and recognised ones a text file.
    """
    stem = folder / name
    tiers: dict[str, list[Interval]] = {
        "words": [(word.start, word.end, word.text) for word in found.words],
        "phones": [(p.start, p.end, p.text) for word in found.words for p in word.phones],
    }
    if aligned:
        tiers["mismatches"] = [(m.start, m.end, m.text or _UNTRANSCRIBED) for m in found.mismatches]
    else:
        write_lines(Path(f"{stem}.txt"), [found.text])
    key = printable(name).replace(" ", "_")
    side = str((channel or 0) + 1)
    words = (CtmWord(key, side, w.start, w.end - w.start, w.text) for w in found.words)
    write_lines(Path(f"{stem}.ctm"), (word.line(3) for word in words))
    pattern = re.sub(r'["\\\r\n]', "?", f"*/{_as_utf8(name.name)}.lab")
    write_mlf(Path(f"{stem}.mlf"), [Entry(pattern, list(_labels(found)))])
    write_textgrid(Path(f"{stem}.TextGrid"), tiers, found.duration)


def mismatch_lines(name: Path, mismatches: Sequence[Mismatch]) -> list[str]:
    return [f"{printable(name)}\t{m.start:.2f}\t{m.end:.2f}\t{m.text}" for m in mismatches]


def printable(item: Path | str) -> str:
    """One field of a list, even if a file's name has tabs or is not UTF-8."""
    return " ".join(_as_utf8(str(item)).split())


def unedited_results(out: Path, name: Path) -> list[Path]:
    """A recording's files, if they look as pyhmm wrote them.

    They say the same thing in several forms, so an edit to one sets it apart from the others.
    """
    if not all(Path(f"{out / name}{suffix}").is_file() for suffix in SUFFIXES):
        return []
    try:
        tiers, duration = read_textgrid(Path(f"{out / name}.TextGrid"))
        found = _transcript(tiers, duration)
    except (ValueError, KeyError):
        return []
    aligned = "mismatches" in tiers
    if aligned and mismatch_lines(name, found.mismatches) != _listed_mismatches(out, name):
        return []
    with tempfile.TemporaryDirectory() as folder:
        write_results(Path(folder), name, found, aligned=aligned)
        drafts = (Path(folder) / name.parent).iterdir()
        expected = {out / name.parent / draft.name: draft.read_bytes() for draft in drafts}
    same = [path for path, data in expected.items() if path.is_file() and path.read_bytes() == data]
    return same if {path.suffix for path in same} >= set(SUFFIXES) else []


def _transcript(tiers: dict[str, list[Interval]], duration: float) -> Transcript:
    phones = [Phone(text, start, end) for start, end, text in reversed(tiers["phones"])]
    words = []
    for start, end, text in tiers["words"]:
        inside = []
        while phones and phones[-1].start < end:
            inside.append(phones.pop())
        words.append(Word(text, start, end, tuple(inside)))
    mismatches = [
        Mismatch("" if text == _UNTRANSCRIBED else text, start, end)
        for start, end, text in tiers.get("mismatches", [])
    ]
    return Transcript(duration, tuple(words), tuple(mismatches))


def _listed_mismatches(out: Path, name: Path) -> list[str]:
    listing = out / MISMATCHES
    start = f"{printable(name)}\t"
    text = listing.read_text("utf-8", errors="replace") if listing.is_file() else ""
    return [line for line in text.splitlines() if line.startswith(start)]


def _as_utf8(text: str) -> str:
    return text.encode(errors="replace").decode()


def _labels(found: Transcript) -> Iterator[Label]:
    """Phones, with each word beside its first, as HVite -m writes them."""
    for word in found.words:
        spans = [(p.text, p.start, p.end) for p in word.phones] or [("spn", word.start, word.end)]
        for number, (name, start, end) in enumerate(spans):
            first, last = (round(time * TICKS_PER_SECOND) for time in (start, end))
            yield Label(name, first, last, auxiliary=() if number else ((word.text, None),))
