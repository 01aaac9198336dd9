"""HMM lists: each logical model, and the physical one that stands for it."""

from collections.abc import Mapping
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.files import write_lines
from pyhmm.formats.htk.names import escape, read_name_rows


def read_hmm_list(path: Path) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for line, names in read_name_rows(path):
        if len(names) > 2 or names[0] in ("~o", "~h"):
            message = "expected a model's name, or a logical and a physical name; give an HMM list"
            raise InputError(message, path, line)
        if mapping.setdefault(names[0], names[-1]) != names[-1]:
            raise InputError(f'"{names[0]}" is tied to two models; remove one line', path, line)
    if not mapping:
        raise InputError("the HMM list is empty; list one model a line", path)
    return mapping


def write_hmm_list(path: Path, mapping: Mapping[str, str]) -> None:
    lines = (
        escape(logical) if logical == physical else f"{escape(logical)} {escape(physical)}"
        for logical, physical in mapping.items()
    )
    write_lines(path, lines)
