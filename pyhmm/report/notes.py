"""What the page could not show, and why."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import ParamSpec, TypeVar

from pyhmm.errors import InputError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Notes:
    lines: list[str] = field(default_factory=list)

    def add(self, line: str) -> None:
        if line not in self.lines:
            self.lines.append(line)

    def attempt(
        self,
        read: Callable[_Arguments, _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result | None:
        """What `read` returns, or None and a note if a file is missing or damaged."""
        try:
            return read(*args, **kwargs)
        except InputError as error:
            self.add(str(error))
        except OSError as error:
            self.add(f"{error.filename}: {error.strerror}")
        return None

    def if_present(self, read: Callable[[Path], _Result], path: Path) -> _Result | None:
        return self.attempt(read, path) if path.exists() else None
