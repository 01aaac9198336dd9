"""Finding in a job's log why it failed."""

import re
from pathlib import Path

_ERROR = re.compile(r"\bERROR\b|\berror:|ASSERTION_FAILED|: command not found")
_TAIL = 1 << 16


def tail_of(log: Path) -> str:
    if not log.is_file():
        return ""
    with log.open("rb") as stream:
        stream.seek(max(0, log.stat().st_size - _TAIL))
        return stream.read().decode(errors="replace")


def cause_in(log: Path) -> str:
    return cause_in_text(tail_of(log))


def cause_in_text(text: str) -> str:
    """The first error, since later ones follow from it; or else the last line."""
    lines = [line.partition("# Accounting: ")[0].strip() for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    return next(filter(_ERROR.search, lines), lines[-1] if lines else "it printed nothing")[:500]
