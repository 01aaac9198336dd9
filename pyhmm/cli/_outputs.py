"""What the commands write that are not functions of `pyhmm.steps`, which declare their own."""

from argparse import Namespace

from pyhmm.steps.framework.outputs import (
    AUDIO,
    DATA,
    FILE,
    Writes,
    refuse_input,
)

# For each command, the arguments that name folders, and the files that it may replace in them.
_FOLDERS: dict[str, dict[str, tuple[str, ...]]] = {
    **{name: {"out": AUDIO} for name in ("prepare-demo", "prepare-an4-noisy", "prepare-an4-mixed")},
    "add-noise": {"out": (*DATA, *AUDIO)},
    "draw-nets": {"out": ("*.svg",)},
    "export-features": {"out": (*DATA, "data/*.ark")},
    "import-features": {"data": DATA},
}
# The argument that names the file to write.
_FILES = {
    "ali-to-mlf": "mlf",
    "text-to-mlf": "mlf",
}
# The arguments that name tables of another kind than is read. Naming one asks to replace it.
_TABLES = {
    "ali-to-phones": ("output",),
    "compute-likes": ("likes",),
    "lattice-best-path": ("words", "alignments"),
    "lattice-oracle": ("words", "distances"),
    "lattice-to-ctm": ("ctm",),
    "slf-to-lattice": ("output",),
}


def keeps_backups(command: str) -> bool:
    return command in _FOLDERS or command in _FILES


def writes(command: str) -> Writes:
    return {_FILES[command]: FILE} if command in _FILES else _FOLDERS.get(command, {})


def refuse_inputs(command: str, args: Namespace) -> None:
    for name in _TABLES.get(command, ()):
        refuse_input(vars(args), name)
