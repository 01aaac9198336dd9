"""The recipe in Python: one function a step, with directories in and out.

A function does what the script of the same name does, and writes the same files. Options are
keywords, with `_` for `-`; `help(pyhmm.steps.train_mono)` lists them. Bad input raises
`pyhmm.InputError`. Steps use threads themselves, so those of one process run one at a time.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing typing would slow every command
if TYPE_CHECKING:
    from pyhmm.steps.monophones import train_mono as train_mono

# The module of each step, which is imported on first use. None may have the name of a step.
_HOMES = {
    "train_mono": "monophones",
}
__all__ = sorted(_HOMES)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # so that a type checker reports a misspelt step

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pyhmm.steps' has no attribute {name!r}")
        return getattr(import_module(f"pyhmm.steps.{_HOMES[name]}"), name)
