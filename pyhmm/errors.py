"""The error that users see."""

from os import PathLike


class InputError(Exception):
    """Input that cannot be used. The message gives the cause, then the cure after a semicolon."""

    def __init__(
        self, message: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if path is None else f"{path}: " if line is None else f"{path}:{line}: "
        super().__init__(place + message)
