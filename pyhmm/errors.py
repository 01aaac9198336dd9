"""The error that users see."""

from os import PathLike

_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(32), 127) if chr(code) != "\t"}


class InputError(Exception):
    """Input that cannot be used. The message gives the cause, then the cure after a semicolon."""

    def __init__(
        self, message: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if path is None else f"{path}: " if line is None else f"{path}:{line}: "
        # A message may quote a damaged file, and must stay one line that is safe to print.
        super().__init__((place + message).translate(_CONTROLS))
