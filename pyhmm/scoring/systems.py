"""NIST's significance tests between systems, and their combination by ROVER."""

import math
import re
import shutil
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.nist import CtmWord, literal_id, literal_word, read_ctm
from pyhmm.scoring.sclite import ScliteFiles

_TESTS = ("mapsswe", "sign", "wilc", "mcn")
# A word's score is 0.7 of its share of the votes and 0.3 of its best confidence; no word has 0.6.
_VOTING = ("-m", "maxconf", "-a", "0.7", "-c", "0.6")
_END_MARK = "%end"


def find_tool(name: str) -> list[str] | None:
    """A program of NIST's toolkit, which Debian puts behind the command sctk."""
    if shutil.which(name):
        return [name]
    return ["sctk", name] if shutil.which("sctk") else None


def system_titles(folders: Sequence[Path]) -> list[str]:
    """Distinct names that sclite takes as they are, from the parts in which the paths differ."""
    rows = [list(folder.resolve().parts) for folder in folders]
    for side in (0, -1):
        while min(map(len, rows)) > 1 and len({row[side] for row in rows}) == 1:
            for row in rows:
                row.pop(side)
    titles = [re.sub(r"[^\w.]", "_", "_".join(row), flags=re.ASCII) for row in rows]
    if len(set(titles)) == len(titles):
        return titles
    return [f"{title}_{number}" for number, title in enumerate(titles, 1)]


def write_significance(systems: Mapping[str, ScliteFiles], folder: Path) -> Path:
    """Run the four tests on every pair of titled systems, and return the file of their matrix."""
    alignments = b""
    for title, files in systems.items():
        inputs = ["-r", "ref.trn", "trn", "-h", "hyp.trn", "trn", title]
        options = ["-i", "spu_id", "-s", "-e", "utf-8", "-f", "0", "-o", "sgml", "stdout"]
        alignments += _run("sclite", [*inputs, *options], files.folder)
    options = ["-p", "-t", *_TESTS, "-u", "-n", "significance", "-O", "."]  # -v can crash it
    _run("sc_stats", options, folder, alignments)
    return folder / "significance.stats.unified"


def mcnemar_lines(systems: Mapping[str, ScliteFiles]) -> Iterator[str]:
    """McNemar's exact test on every pair, since sc_stats can give far too small a p for it."""
    right = {
        title: {k for k, words in files.references.items() if files.hypotheses.get(k, ()) == words}
        for title, files in systems.items()
    }
    for first, second in combinations(right, 2):
        wins = len(right[first] - right[second])
        losses = len(right[second] - right[first])
        counts = f"{wins} sentences right only in {first}, {losses} only in {second}"
        yield f"McNemar, exact: {counts}, p = {two_sided_binomial(wins, losses):.3g}"


def two_sided_binomial(wins: int, losses: int) -> float:
    """The chance that a fair coin gives a split at least this uneven."""
    tosses = wins + losses
    tail = sum(math.comb(tosses, count) for count in range(min(wins, losses) + 1))
    return min(1.0, 2 * tail / 2**tosses)


def rover(systems: Mapping[str, ScliteFiles], folder: Path) -> ScliteFiles:
    """Vote among the systems' ctm files, and write the result's trn and ctm to `folder`."""
    first = next(iter(systems.values()))
    inputs = []
    keys = {literal_id(key): key for key in first.references}
    ctms = [{literal_id(k): ws for k, ws in each.read_ctm().items()} for each in systems.values()]
    ends = {f: max((w.start + w.duration for c in ctms for w in c[f]), default=0) for f in keys}
    for number, ctm in enumerate(ctms, 1):
        # rover loses its place at an utterance without words, so each gets one more at its end.
        marked = ([*ctm[f], CtmWord(f, "1", ends[f], 0.01, _END_MARK, 1.0)] for f in sorted(keys))
        write_lines(folder / f"input{number}.ctm", (w.line(3) for ws in marked for w in ws))
        inputs += ["-h", f"input{number}.ctm", "ctm"]
    _run("rover", [*inputs, "-o", "voted.ctm", "-s", "-f", "0", *_VOTING], folder)
    voted = defaultdict(list)
    for word in read_ctm(folder / "voted.ctm"):
        voted[word.file].append(word)
    if absent := [key for file, key in keys.items() if not voted[file]]:
        raise InputError(f'rover left out "{absent[0]}"; check its input', folder / "voted.ctm")
    said = (words for files in systems.values() for words in files.hypotheses.values())
    spelling = {literal_word(word): word for words in said for word in words}
    times = {
        key: [replace(w, word=spelling[w.word]) for w in voted[file] if w.word in spelling]
        for file, key in keys.items()
    }
    hypotheses = {key: tuple(timed.word for timed in words) for key, words in times.items()}
    result = replace(first, folder=folder, hypotheses=hypotheses)
    result.write_trn()
    result.write_ctm({key: _in_order(words) for key, words in times.items()})
    return result


def _in_order(words: Sequence[CtmWord]) -> list[CtmWord]:
    """A voted word has the mean of its voters' times, which can fall before the previous word."""
    ordered = []
    latest = 0.0
    for word in words:
        latest = max(latest, word.start)
        ordered.append(replace(word, start=latest))
    return ordered


def _run(name: str, arguments: Sequence[str], folder: Path, data: bytes = b"") -> bytes:
    if (tool := find_tool(name)) is None:
        raise InputError(f"{name} is not on PATH; install the Debian package sctk")
    folder.mkdir(parents=True, exist_ok=True)
    call = [*tool, *arguments]
    result = subprocess.run(call, cwd=folder, input=data, capture_output=True, check=False)
    if result.returncode:
        said = " ".join(result.stderr.decode(errors="replace").split())[-200:]
        problem = f"{name} failed ({said or f'status {result.returncode}'})"
        raise InputError(f"{problem}; pyhmm compare-wer compares systems without it", folder)
    return result.stdout
