"""Argument parsing in the manner of Kaldi's scripts."""

import argparse
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from pyhmm.errors import InputError
from pyhmm.formats.text import read_lines, use_encoding
from pyhmm.steps.framework.checks import (
    boolean,
    non_negative,
    number,
    one_of,
    positive,
    positive_number,
    split_words,
    whole,
)

__all__ = [
    "Parser",
    "boolean",
    "non_negative",
    "number",
    "one_of",
    "positive",
    "positive_number",
    "split_words",
    "whole",
]


class Parser(argparse.ArgumentParser):
    """Takes `--some-option value` or `--some_option value`, and options from a `--config` file."""

    def __init__(self, program: str, description: str) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(program, None, description, formatter_class=formatter, allow_abbrev=False)
        meaning = "of the text files that are not UTF-8, such as cp1252"
        self.add_argument_group("text files").add_argument(
            "--encoding", metavar="NAME", help=meaning
        )

    def option(
        self, name: str, default: Any, meaning: str, kind: Callable[[str], Any] | None = None
    ) -> None:
        """An option with one value, whose type is that of its default unless `kind` is given."""
        by_default: dict[type, Callable[[str], Any]] = {bool: boolean, int: int, float: number}
        shown = str(default).lower() if isinstance(default, bool) else default
        if isinstance(default, tuple):
            shown = " ".join(map(str, default))
        note = "" if default in (None, "", ()) else f" (default: {shown})"
        self.add_argument(
            name,
            default=default,
            type=kind or by_default.get(type(default), str),
            metavar="BOOL" if isinstance(default, bool) else name[2:].split("-")[-1].upper(),
            help=(meaning + note).replace("%", "%%"),
        )

    def path(self, name: str, meaning: str) -> None:
        self.add_argument(name, type=Path, help=meaning)

    def job_options(self, jobs: int | None = 4) -> None:
        """`--cmd` and `--config`, and `--nj` with the default `jobs` unless that is None."""
        if jobs is not None:
            self.option("--nj", jobs, "number of jobs and of output archives", positive)
        self.option("--cmd", "run.pl", "job launcher, such as slurm.pl; run.pl uses threads")
        self.config_option()

    def config_option(self) -> None:
        self.option("--config", None, "file of name=value lines that set these options", Path)

    def overwrite_option(self) -> None:
        if "--overwrite" not in self._option_string_actions:
            meaning = "also replace files that pyhmm did not write, or that have been edited"
            self.add_argument("--overwrite", action="store_true", help=meaning)

    def refuse(self, name: str, reason: str, harmless: str | None = None) -> None:
        """An option of Kaldi's script that we cannot honour, unless it has the harmless value."""

        def check(value: str) -> str:
            if value != harmless:
                raise argparse.ArgumentTypeError(f"not supported: {reason}")
            return value

        self.add_argument(name, type=check, help=argparse.SUPPRESS)

    def parse(self, words: list[str]) -> argparse.Namespace:
        if not words and any(action.required for action in self._actions):
            self.print_help(sys.stderr)
            self.exit(2)
        args = self._applied(self._joined(words))
        if getattr(args, "config", None) and args.config != Path():
            return self._applied(self._configured(args.config) + self._joined(words))
        return args

    def _applied(self, words: list[str]) -> argparse.Namespace:
        args = self.parse_intermixed_args(words)
        if (encoding := vars(args).pop("encoding")) is not None:
            use_encoding(encoding)
        return args

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")

    def _joined(self, words: list[str]) -> list[str]:
        """`--name=value` for each option, since argparse refuses a value that starts with "--"."""
        joined = []
        rest = iter(words)
        for word in rest:
            name, equals, value = word.partition("=")
            action = self._option_string_actions.get(name.replace("_", "-"))
            if action is not None and action.nargs is None:
                given = value if equals else next(rest, None)
                word = name.replace("_", "-") + ("" if given is None else f"={given}")
            elif action is None and word.startswith("--") and word != "--":
                self.error(f"unknown option {name}")
            joined.append(word)
        return joined

    def _configured(self, path: Path) -> list[str]:
        """One file serves several of Kaldi's scripts, so it may set another script's variables."""
        options = []
        for line_number, line in read_lines(path):
            try:
                settings = shlex.split(line, comments=True)
            except ValueError as error:
                raise InputError(f"{error}; close the quotes", path, line_number) from None
            for setting in settings:
                name, equals, value = setting.removesuffix(";").partition("=")
                if not equals or not name.isidentifier() or "$" in value or "`" in value:
                    raise InputError("expected name=value; write the value out", path, line_number)
                option = "--" + name.replace("_", "-")
                if option in self._option_string_actions:
                    options.append(f"{option}={value}")
                else:
                    note = f"{name} is not an option of this step"
                    print(f"{self.prog}: {path}:{line_number}: {note}", file=sys.stderr)
        return options
