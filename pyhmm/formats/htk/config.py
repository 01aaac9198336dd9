"""HTK's configuration files: `[MODULE:] NAME = value`, comments and `#include`."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from pyhmm.errors import InputError
from pyhmm.formats.text import read_lines
from pyhmm.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES

_BOOLEANS = {"T": True, "TRUE": True, "F": False, "FALSE": False}


@dataclass(frozen=True)
class Setting:
    module: str  # empty if the setting is for all modules
    name: str
    value: str
    path: Path
    line: int


@dataclass(frozen=True)
class HtkConfig:
    """Names are in upper case. A setting with a module beats one without; then the last wins."""

    settings: tuple[Setting, ...] = ()
    path: Path | None = None

    def for_modules(self, *modules: str) -> "HtkConfig":
        """Without the settings that are addressed to other modules."""
        return HtkConfig(tuple(s for s in self.settings if s.module in ("", *modules)), self.path)

    def __contains__(self, name: str) -> bool:
        return self._find(name) is not None

    def string(self, name: str, default: str = "") -> str:
        setting = self._find(name)
        return default if setting is None else setting.value

    def boolean(self, name: str, default: bool) -> bool:
        if name not in self:
            return default
        if (value := self.string(name).upper()) not in _BOOLEANS:
            raise self._bad_value(name, "T or F")
        return _BOOLEANS[value]

    def number(self, name: str, default: float) -> float:
        if name not in self:
            return default
        try:
            if math.isfinite(value := float(self.string(name))):
                return value
        except ValueError:
            pass
        raise self._bad_value(name, "a number")

    def integer(self, name: str, default: int) -> int:
        if (value := self.number(name, default)) != int(value):
            raise self._bad_value(name, "a whole number")
        return int(value)

    def error(self, name: str, message: str) -> InputError:
        """An error that points at the line where `name` is set, if it is."""
        if setting := self._find(name):
            return InputError(message, setting.path, setting.line)
        return InputError(message, self.path)

    def _bad_value(self, name: str, expected: str) -> InputError:
        return self.error(name, f'{name} is "{self.string(name)[:40]}"; give {expected}')

    def _find(self, name: str) -> Setting | None:
        found = (setting for setting in reversed(self.settings) if setting.name == name)
        return max(found, key=lambda setting: bool(setting.module), default=None)


def read_config(path: Path) -> HtkConfig:
    return HtkConfig(tuple(_read_settings(path, (), count(1))), path)


def format_setting(name: str, value: bool | float | str) -> str:
    """A line of a config, for a value that needs no quotes."""
    if isinstance(value, bool):
        return f"{name} = {'T' if value else 'F'}"
    if isinstance(value, float) and "." not in repr(value):  # HTK would read 1e-05 as 1
        return f"{name} = {value:.16e}"
    return f"{name} = {value}"


def _read_settings(
    path: Path, parents: tuple[Path, ...], includes: Iterator[int]
) -> Iterator[Setting]:
    from pyparsing import ParseException

    for number, line in read_lines(path, compose=False):
        try:
            parsed = _line_grammar().parse_string(line, parse_all=True)
        except ParseException:
            raise InputError(f'found "{line[:40]}"; write NAME = value', path, number) from None
        for module, name, value in parsed.get("settings", ()):
            yield Setting(module.upper(), name.upper(), value, path, number)
        if name := parsed.get("include"):
            # As in HTK, only a bare file name is looked for beside the including file.
            other = Path(name) if "/" in name else path.parent / name
            if not os.path.isfile(other):  # noqa: PTH113 (Path raises on an overlong name)
                raise InputError(f"cannot include {other}; check the path", path, number)
            if other.resolve() in parents or len(parents) >= MAX_INCLUDE_DEPTH:
                problem = "the includes form a loop or go too deep"
                raise InputError(f"{problem}; remove this one", path, number)
            if next(includes) > MAX_INCLUDES:
                raise InputError(f"over {MAX_INCLUDES} files are included; use fewer", path, number)
            yield from _read_settings(other, (*parents, path.resolve()), includes)


@cache
def _line_grammar() -> Any:
    import pyparsing as pp  # slow to import, and most steps read no HTK config

    name = pp.Word(pp.alphas, pp.alphanums + "_")
    quoted = (pp.QuotedString(q, esc_char="\\", convert_whitespace_escapes=False) for q in "\"'")
    value = pp.MatchFirst(quoted) | pp.Regex(r"""[^\s"'#][^\s#]*""")
    module = pp.Opt(name + pp.Suppress(":"), default="")
    settings = pp.Group(pp.Group(module + name + pp.Suppress("=") + value)[...])
    comment = pp.Opt(pp.Regex("#.*")) + pp.StringEnd()
    include = pp.Regex(r"#\s*include\b") + value("include") + comment
    return settings("settings") + (include | comment)
