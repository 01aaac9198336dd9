"""The decorator that makes a public step of a function of paths and an options object."""

import inspect
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import wraps
from inspect import Parameter
from pathlib import Path
from types import SimpleNamespace
from typing import (
    Any,
    Concatenate,
    Generic,
    NamedTuple,
    ParamSpec,
    TypeVar,
    get_args,
    overload,
)

from pyhmm.steps.framework import checks
from pyhmm.steps.framework.logs import command_line
from pyhmm.steps.framework.options import Option, Options, StrPath, checked, declared_options
from pyhmm.steps.framework.outputs import Writes
from pyhmm.steps.framework.running import Call, Needs, running

Keywords = ParamSpec("Keywords")
Own = TypeVar("Own", bound=Options)
Result = TypeVar("Result")


class Argument(NamedTuple):
    name: str
    help: str
    is_list: bool


class Declaration(NamedTuple):
    """What a command needs to build its parser."""

    arguments: list[Argument]
    options: dict[str, Option]


def declaration(function: Callable[..., Any]) -> Declaration:
    """That of a function which `step` made."""
    return vars(function)["declaration"]


def step(
    options: Callable[Keywords, Own],
    *,
    writes: Writes | None = None,
    log: Callable[[Call], Path] | None = None,
    lock: Callable[[Call], Path] | None = None,
    jobs: Callable[[Call], int] | None = None,
) -> "_Decorator[Keywords, Own]":
    """Turn `f(data, exp, options)` into `f(data, exp, *, each_option=its_default, ...)`.

    Each argument of `f` before the last is `Annotated[Path, "its help"]`, or a `list[Path]` so
    annotated. `log`, `lock` and `jobs` are given a namespace of the arguments and options.

    Args:
        options: the class that declares the options.
        writes: for the arguments that name outputs, the files that may be replaced there.
        log: the log file. Only a step that has one uses the launcher of its option `cmd`.
        lock: the directory that the step has to itself; by default, the one above the log's.
        jobs: how many jobs share the work; by default, the option `nj`.
    """
    return _Decorator(options, Needs(writes=writes or {}, log=log, lock=lock, jobs=jobs))


class _Decorator(Generic[Keywords, Own]):
    def __init__(self, options: Callable[Keywords, Own], needs: Needs) -> None:
        self._options = options
        self._needs = needs

    # A type checker needs a line for each number of paths.
    @overload
    def __call__(
        self, work: Callable[[Path, Own], Result]
    ) -> Callable[Concatenate[StrPath, Keywords], Result]: ...
    @overload
    def __call__(
        self, work: Callable[[Path, Path, Own], Result]
    ) -> Callable[Concatenate[StrPath, StrPath, Keywords], Result]: ...
    @overload
    def __call__(
        self, work: Callable[[Path, Path, Path, Own], Result]
    ) -> Callable[Concatenate[StrPath, StrPath, StrPath, Keywords], Result]: ...
    @overload
    def __call__(
        self, work: Callable[[Path, Path, Path, Path, Own], Result]
    ) -> Callable[Concatenate[StrPath, StrPath, StrPath, StrPath, Keywords], Result]: ...
    @overload
    def __call__(
        self, work: Callable[[Path, Path, Path, Path, Path, Own], Result]
    ) -> Callable[Concatenate[StrPath, StrPath, StrPath, StrPath, StrPath, Keywords], Result]: ...
    @overload
    def __call__(
        self, work: Callable[[Path, Path, Path, Path, Path, Path, Own], Result]
    ) -> Callable[
        Concatenate[StrPath, StrPath, StrPath, StrPath, StrPath, StrPath, Keywords], Result
    ]: ...
    @overload
    def __call__(
        self, work: Callable[[list[Path], Path, Own], Result]
    ) -> Callable[Concatenate[Sequence[StrPath], StrPath, Keywords], Result]: ...
    @overload
    def __call__(
        self, work: Callable[[Path, list[Path], Own], Result]
    ) -> Callable[Concatenate[StrPath, Sequence[StrPath], Keywords], Result]: ...

    def __call__(self, work: Callable[..., Any]) -> Callable[..., Any]:
        return _public(work, self._options, self._needs)


def _public(work: Callable[..., Any], kind: Any, needs: Needs) -> Callable[..., Any]:
    declared = Declaration(_arguments(work), declared_options(kind))
    signature = _signature(declared, inspect.signature(work).return_annotation)

    @wraps(work)
    def public(*positional: Any, **keywords: Any) -> Any:
        given = _bound(work.__name__, signature, positional, keywords)
        paths = {each.name: _paths(each, given.pop(each.name)) for each in declared.arguments}
        options = kind(**given)
        heading = command_line.get() or _as_python(work.__name__, paths, given)
        with running(needs, SimpleNamespace(**paths, **vars(options)), heading):
            return work(*paths.values(), options)

    public.__doc__ = _docstring(work, declared)
    public.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    public.__annotations__["return"] = signature.return_annotation
    vars(public).update(__signature__=signature, declaration=declared)
    return public


def _arguments(work: Callable[..., Any]) -> list[Argument]:
    *parameters, _ = inspect.signature(work).parameters.values()
    arguments = []
    for parameter in parameters:
        kind, meaning = get_args(parameter.annotation)
        arguments.append(Argument(parameter.name, meaning, is_list=kind is not Path))
    return arguments


def _signature(declared: Declaration, result: Any) -> inspect.Signature:
    paths = [
        Parameter(
            each.name,
            Parameter.POSITIONAL_OR_KEYWORD,
            annotation=Sequence[StrPath] if each.is_list else StrPath,
        )
        for each in declared.arguments
    ]
    options = [
        Parameter(each.name, Parameter.KEYWORD_ONLY, default=each.default, annotation=each.type)
        for each in declared.options.values()
    ]
    return inspect.Signature(paths + options, return_annotation=result)


def _docstring(work: Callable[..., Any], declared: Declaration) -> str:
    lines = [inspect.getdoc(work) or "", "", "Args:"]
    lines += [f"    {each.name}: {each.help}" for each in declared.arguments]
    for each in declared.options.values():
        note = "" if each.default in (None, "", ()) else f" (default: {each.default!r})"
        lines.append(f"    {each.name}: {each.help}{note}")
    return "\n".join(lines)


def _bound(
    name: str, signature: inspect.Signature, positional: Sequence[Any], keywords: dict[str, Any]
) -> dict[str, Any]:
    """The values that a call gives, by name."""
    for keyword in keywords:
        if keyword not in signature.parameters:
            close = get_close_matches(keyword, signature.parameters, n=1)
            cure = f"did you mean {close[0]}?" if close else f"help({name}) lists them"
            raise TypeError(f"{name}() has no option {keyword}; {cure}")
    try:
        return dict(signature.bind(*positional, **keywords).arguments)
    except TypeError as error:
        raise TypeError(f"{name}(): {error}") from None


def _paths(argument: Argument, value: Any) -> Path | list[Path]:
    return checked(argument.name, value, checks.paths if argument.is_list else checks.path)


def _as_python(name: str, paths: dict[str, Any], options: dict[str, Any]) -> str:
    words = [
        repr(list(map(str, each)) if isinstance(each, list) else str(each))
        for each in paths.values()
    ]
    words += [f"{keyword}={value!r}" for keyword, value in options.items()]
    return f"pyhmm.steps.{name}({', '.join(words)})"
