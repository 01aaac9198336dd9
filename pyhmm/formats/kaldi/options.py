"""The `--name=value` options of Kaldi's programs, to and from the fields of a dataclass."""

import dataclasses
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pyhmm.errors import InputError
from pyhmm.formats.text import read_lines

Options = TypeVar("Options")

_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a number"}


def parse_options(kind: type[Options], text: str) -> Options:
    """Options as on a command line."""
    return _build(kind, ((None, word) for word in text.split()), None)


def read_options(kind: type[Options], path: Path) -> Options:
    """Options from a file, with `#` comments."""
    lines = ((number, line.partition("#")[0]) for number, line in read_lines(path))
    return _build(kind, ((number, word) for number, line in lines for word in line.split()), path)


def format_options(options: Any) -> list[str]:
    """The options that differ from their defaults."""
    return [
        format_option(field.name, getattr(options, field.name))
        for field in dataclasses.fields(options)
        if getattr(options, field.name) != field.default
    ]


def format_option(name: str, value: object) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
    return f"--{name.replace('_', '-')}={text}"


def _build(kind: Any, words: Iterable[tuple[int | None, str]], path: Path | None) -> Any:
    types = {field.name: type(field.default) for field in dataclasses.fields(kind)}
    values = {}
    for line, word in words:
        option, _, text = word.partition("=")
        name = option[2:].replace("-", "_").lower()
        if not option.startswith("--"):
            raise InputError(f'found "{word[:40]}"; write options as --name=value', path, line)
        if name not in types:
            raise InputError(f"the option {option[:40]} is not supported; remove it", path, line)
        try:
            values[name] = _convert(text, types[name])
        except (ValueError, KeyError):
            message = f'{option} is "{text[:40]}"; give {_EXPECTED[types[name]]}'
            raise InputError(message, path, line) from None
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(str(error), path) from None


def _convert(text: str, kind: type) -> object:
    value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(text)
    return value
