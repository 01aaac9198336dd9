"""Summaries across runs: the table of systems, and the best of many result lines."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.scoring.decode_dir import DecodeDir

_HEADINGS = "system", "dev %WER", "test %WER", "errors", "words", "ins", "del", "sub"
_KALDI_RATE = re.compile(r"(?:(.*):)?(%[WS]ER (\d+\.?\d*)\b.*)")
_SCLITE_RATE = re.compile(
    r"(.*?):?\s*\|\s*(?:Sum/Avg|Mean)\s*"
    r"(\|\s*\S+\s+\S+\s*\|\s*(?:[\d.]+\s+){4}(\d+\.?\d*)\s+[\d.]+\s*\|.*)"
)


def results_table(systems: Sequence[Path]) -> list[str]:
    """One row a system: test is read at the setting that is best on dev."""
    rows = [[*_HEADINGS, "LM weight", "penalty"]]
    notes = []
    for system in systems:
        dev = DecodeDir(system / "decode_dev")
        test = DecodeDir(system / "decode_test")
        present = [decode for decode in (dev, test) if decode.path.is_dir()]
        if not present:
            raise InputError("has neither decode_dev nor decode_test; decode and score it", system)
        setting = present[0].best_setting()
        rates = [f"{d.errors(setting).percent:.2f}" if d in present else "-" for d in (dev, test)]
        errors = present[-1].errors(setting)
        counts = [errors.total, *errors, setting.lm_weight, setting.penalty]
        rows.append([str(system), *rates, *map(str, counts)])
        if dev not in present:
            notes.append(f"{system}: no dev set; the setting was chosen on test, which flatters it")
        if test not in present:
            notes.append(f"{system}: no test set; the counts are those of dev")
        notes += [
            f"{decode.path}: some utterances have no lattice"
            for decode in present
            if "[PARTIAL]" in decode.wer_line(setting)
        ]
    return [*_aligned(rows), *notes]


def best_line(lines: Iterable[str]) -> str | None:
    """Of lines from compute-wer or sclite, as grep prints them, the first with the lowest rate."""
    lowest = math.inf
    best = None
    for line in lines:
        if match := _KALDI_RATE.search(line):
            result = f"{match[2]} {match[1] or ''}"
        elif match := _SCLITE_RATE.match(line):
            result = f"%WER {match[3]} {match[2].replace('|', ' | ')} {match[1]}"
        else:
            continue
        if float(match[3]) < lowest:
            lowest = float(match[3])
            best = " ".join(result.split())
    return best


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
