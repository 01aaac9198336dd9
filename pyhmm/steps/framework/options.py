"""Declaring an option once, for both the Python function and the command.

A step's options are the fields of a frozen, keyword-only dataclass that derives from `Options`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from pyhmm.errors import InputError
from pyhmm.steps.framework import checks
from pyhmm.steps.framework.checks import BadValue, Check

StrPath = str | PathLike[str]
Given = TypeVar("Given")
Kept = TypeVar("Kept")

if TYPE_CHECKING:

    class Converted(Generic[Given, Kept]):
        """The type of an option that callers give as one type, and its check makes another."""

        def __get__(self, options: object, owner: object) -> Kept: ...
        def __set__(self, options: object, value: Given) -> None: ...

else:

    class Converted:
        def __class_getitem__(cls, types):
            given, _ = types
            return given


PathOption = Converted[StrPath, Path]
PathList = Converted[StrPath | Iterable[StrPath], tuple[Path, ...]]
OptionalPath = Converted[StrPath | None, Path | None]
ProgramOptions = Converted[str | Mapping[str, object], str]
Names = Converted[Iterable[str], tuple[str, ...]]
Integers = Converted[Iterable[int], tuple[int, ...]]

_CHECK_OF_TYPE: dict[type, Check] = {
    bool: checks.boolean,
    int: checks.integer,
    float: checks.number,
}


def option(default: Any, help: str = "", check: Check | None = None) -> Any:
    """A field of an options class. Without `check`, values are of the default's type, or strings.

    With only a default, it changes the default of an inherited option.
    """
    if not help:
        return field(default=default)
    check = check or _CHECK_OF_TYPE.get(type(default), checks.text)
    return field(default=default, metadata={"help": help, "check": check, "is_switch": False})


def switch(help: str) -> Any:
    """An option that is false unless given, and takes no value on a command line."""
    return field(default=False, metadata={"help": help, "check": checks.boolean, "is_switch": True})


class Option(NamedTuple):
    name: str
    type: Any
    default: Any
    help: str
    check: Check
    is_switch: bool


def declared_options(kind: type) -> dict[str, Option]:
    """The options of a class by name, its own before those that it inherits."""
    lineage = [base for base in kind.__mro__ if issubclass(base, Options)]
    described = {
        each.name: each.metadata for base in lineage[::-1] for each in fields(base) if each.metadata
    }
    current = {each.name: each for each in fields(kind)}
    order = [name for base in lineage for name in base.__annotations__]
    return {
        name: Option(name, current[name].type, current[name].default, **described[name])
        for name in order
    }


def checked(name: str, value: Any, check: Check) -> Any:
    try:
        return check(value)
    except BadValue as error:
        raise InputError(f"{name}: {error}") from None


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every step takes. Making one checks its values."""

    encoding: str | None = option(None, "of the text files that are not UTF-8, such as cp1252")

    def __post_init__(self) -> None:
        for name, declared in declared_options(type(self)).items():
            value = getattr(self, name)
            if value is not None or declared.default is not None:
                object.__setattr__(self, name, checked(name, value, declared.check))

    def shared_with(self, other: "type[Options]") -> dict[str, Any]:
        """The values of those options that `other` has too, as keywords for its step."""
        theirs = declared_options(other)
        return {name: value for name, value in vars(self).items() if name in theirs}


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    overwrite: bool = switch(
        "also replace files that pyhmm did not write, or that have been edited"
    )


@dataclass(frozen=True, kw_only=True)
class LauncherOptions(Options):
    cmd: str = option("run.pl", "job launcher, such as slurm.pl; run.pl uses threads")


@dataclass(frozen=True, kw_only=True)
class JobOptions(LauncherOptions):
    nj: int = option(4, "number of jobs and of output archives", checks.positive)
