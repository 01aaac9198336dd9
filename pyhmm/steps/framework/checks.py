"""Checks of an option's value. Each takes a command line's text or a Python value alike."""

import math
import os
import shlex
from argparse import ArgumentTypeError as BadValue  # which a parser reports in our words
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pyhmm.errors import InputError
from pyhmm.formats.kaldi.options import format_option

Check = Callable[[Any], Any]
Choice = TypeVar("Choice", str, int)


def boolean(value: object) -> bool:
    if value not in ("true", "false", True, False):
        raise BadValue(f'expected true or false, not "{value}"')
    return value in ("true", True)


def one_of(*choices: Choice) -> Callable[[object], Choice]:
    by_name = {str(choice): choice for choice in choices}

    def check(value: object) -> Choice:
        if str(value) not in by_name:
            raise BadValue(f'expected one of {", ".join(by_name)}, not "{value}"')
        return by_name[str(value)]

    vars(check)["choices"] = choices  # for the shell's completion
    return check


def integer(value: object) -> int:
    try:
        return int(str(value))
    except ValueError:
        raise BadValue(f'expected a whole number, not "{value}"') from None


def whole(value: object) -> int:
    return 0 if str(value) == "0" else positive(value)


def positive(value: object) -> int:
    digits = str(value)
    if not digits.isdecimal() or int(digits) == 0:
        raise BadValue(f'expected a whole number above 0, not "{value}"')
    return int(digits)


def number(value: object) -> float:
    try:
        result = float(str(value))
    except ValueError:
        result = math.nan
    if math.isnan(result):
        raise BadValue(f'expected a number, not "{value}"')
    return result


def finite(value: object) -> float:
    if math.isinf(number(value)):
        raise BadValue(f'expected a finite number, not "{value}"')
    return number(value)


def positive_number(value: object) -> float:
    if number(value) <= 0:
        raise BadValue(f'expected a number above 0, not "{value}"')
    return number(value)


def non_negative(value: object) -> float:
    if number(value) < 0:
        raise BadValue(f'expected a number of 0 or more, not "{value}"')
    return number(value)


def text(value: object) -> str:
    if not isinstance(value, str):
        raise BadValue(f"expected a string, not {value!r}")
    return value


def program_options(value: object) -> str:
    """Those of a Kaldi program: "--left-context=3", or `{"left_context": 3}`."""
    if isinstance(value, Mapping):
        return " ".join(format_option(name, setting) for name, setting in value.items())
    return text(value)


def path(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise BadValue(f"expected a path, not {value!r}")
    return Path(value)


def paths(value: object) -> list[Path]:
    if isinstance(value, str) or not isinstance(value, Iterable) or not (items := list(value)):
        raise BadValue(f"expected a list of one path or more, not {value!r}")
    return list(map(path, items))


def path_list(value: object) -> tuple[Path, ...]:
    """One path, or a list of any number."""
    items = [value] if isinstance(value, str | os.PathLike) else _items(value)
    return tuple(map(path, items))


def optional_path(value: object) -> Path | None:
    """Scripts pass an empty string for none."""
    return None if value == "" else path(value)


def names(value: object) -> tuple[str, ...]:
    return tuple(map(text, _items(value)))


def integers(value: object) -> tuple[int, ...]:
    return tuple(map(integer, _items(value)))


def colon_integers(value: object) -> tuple[int, ...]:
    """Some of Kaldi's lists are written as 1:3:4."""
    return integers(value.replace(":", " ") if isinstance(value, str) else value)


def _items(value: object) -> Iterable[object]:
    if isinstance(value, str):
        return value.split()
    if not isinstance(value, Iterable):
        raise BadValue(f"expected a list, not {value!r}")
    return value


def split_words(line: str, option: str) -> list[str]:
    """The words of an option's value, as a shell would part them."""
    try:
        return shlex.split(line)
    except ValueError:
        raise InputError(f"{option} has a quote that is not closed; close it") from None
