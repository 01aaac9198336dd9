"""Kaldi's wer_details: the errors by utterance, by speaker and by word."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from pyhmm.files import write_lines
from pyhmm.scoring.bootstrap import error_interval
from pyhmm.scoring.counts import Errors, Score, Transcripts, aligned_pairs

_Pairs = list[tuple[str, str]]
_GAP = "***"
_KINDS = {"C": "correct", "S": "substitution", "I": "insertion", "D": "deletion"}
_COLUMNS = ("#SENT", "#WORD", "Corr", "Sub", "Ins", "Del", "Err", "S.Err")


def write_details(
    folder: Path, references: Transcripts, hypotheses: Transcripts, speaker_of: Mapping[str, str]
) -> None:
    pairs = {key: aligned_pairs(ref, hypotheses.get(key, ())) for key, ref in references.items()}
    write_lines(folder / "per_utt", (line for key in pairs for line in _utterance(key, pairs[key])))
    write_lines(folder / "per_spk", _speakers(pairs, speaker_of))
    write_lines(folder / "ops", _operations(Counter(p for each in pairs.values() for p in each)))
    interval = error_interval(Score.of(references, hypotheses))
    write_lines(folder / "wer_bootci", [f"Set1: %WER {interval}"])


def _kind(reference: str, hypothesis: str) -> str:
    if not reference or not hypothesis:
        return "D" if reference else "I"
    return "C" if reference == hypothesis else "S"


def _errors(pairs: _Pairs) -> Errors:
    kinds = [_kind(*pair) for pair in pairs]
    return Errors(
        words=len(kinds) - kinds.count("I"),
        insertions=kinds.count("I"),
        deletions=kinds.count("D"),
        substitutions=kinds.count("S"),
    )


def _utterance(key: str, pairs: _Pairs) -> Iterator[str]:
    columns = [(ref or _GAP, hyp or _GAP, _kind(ref, hyp)) for ref, hyp in pairs]
    widths = [max(map(len, column)) for column in columns]
    for row, name in enumerate(("ref", "hyp", "op ")):
        cells = zip((column[row] for column in columns), widths, strict=True)
        centred = (
            f"{cell}{' ' * ((width - len(cell)) // 2)}".rjust(width) for cell, width in cells
        )
        yield f"{key} {name}  " + "  ".join(centred)
    errors = _errors(pairs)
    yield f"{key} #csid {' '.join(map(str, _csid(errors)))}"


def _csid(errors: Errors) -> tuple[int, ...]:
    return errors.correct, errors.substitutions, errors.insertions, errors.deletions


def _speakers(pairs: Mapping[str, _Pairs], speaker_of: Mapping[str, str]) -> Iterator[str]:
    groups: dict[str, list[Errors]] = {}
    for key, each in pairs.items():
        groups.setdefault(speaker_of.get(key, key), []).append(_errors(each))
    width = max(15, *map(len, groups))

    def row(name: str, kind: str, cells: tuple[object, ...]) -> str:
        return f"{name:{width}} {kind:3} " + " ".join(f"{cell:>10}" for cell in cells)

    yield row("SPEAKER", "id", _COLUMNS)
    everyone = [errors for group in groups.values() for errors in group]
    for name, group in [*sorted(groups.items()), ("SUM", everyone)]:
        errors = Errors.sum(group)
        wrong = sum(each.total > 0 for each in group)
        counts = (*_csid(errors), errors.total)
        yield row(name, "raw", (len(group), errors.words, *counts, wrong))
        if errors.words:
            rates = [*(100 * count / errors.words for count in counts), 100 * wrong / len(group)]
            yield row(name, "sys", (len(group), errors.words, *(f"{rate:.2f}" for rate in rates)))


def _operations(counts: Counter[tuple[str, str]]) -> Iterator[str]:
    rows = sorted(
        (_KINDS[_kind(ref, hyp)], -count, ref or _GAP, hyp or _GAP)
        for (ref, hyp), count in counts.items()
    )
    width = min(16, max((len(word) for row in rows for word in row[2:]), default=1))
    digits = len(str(max(counts.values(), default=0)))
    for kind, negated, ref, hyp in rows:
        yield f"{kind:14}{ref:>{width}}    {hyp:>{width}}    {-negated:{digits}}"
