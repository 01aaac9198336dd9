"""What steps write, so that none destroys its own input or a file of the user's.

Kaldi's recipes run steps again over old directories, so a step cannot refuse to replace a file.
It keeps the user's in `.backup` instead.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from glob import escape
from pathlib import Path
from typing import Any

from pyhmm.errors import InputError
from pyhmm.protection import backing_up

# The files that a step may replace in a directory of each kind.
FEATURES = ("feats.scp", "cmvn.scp", "utt2num_frames", "utt2dur", "frame_shift", "conf/*.conf")
DATA = (*FEATURES, "text", "segments", "*.scp", "utt2*", "spk2*", "reco2*", "stm", "glm")
LANG = ("*.fst", "words.txt", "phones.txt", "oov.*", "topo", "silent_words.txt", "phones/**/*")
MODEL = (
    *("final.*", "full.mat", "tree", "phones.txt", "*_opts", "ali.*.gz", "trans.*", "utt2scene"),
    *("*.xml", "nets/*.svg"),
)
SCORES = ("wer_*", "scoring_kaldi/*", "scoring_kaldi/[!l]*/*", "scoring_sclite/*")
DECODE = (*SCORES, "lat.*.gz", "trans.*")
AUDIO = ("wav/**/*.wav",)
FILE = ()  # the argument names the file itself

Writes = Mapping[str, tuple[str, ...]]  # for an argument's name, one of the above


@contextmanager
def guarding(writes: Writes, arguments: Mapping[str, Any]) -> Iterator[None]:
    """Keep the user's files among those that the block writes, unless `overwrite` is set."""
    places = []
    for name, patterns in writes.items():
        if patterns != FILE:
            places += [(folder, patterns) for folder in _values(arguments[name])]
            continue
        refuse_input(arguments, name)
        file: Path = arguments[name]
        if file.name and not file.absolute().is_relative_to("/dev"):
            places.append((file.parent, (escape(file.name),)))
    with ExitStack() as stack:
        for folder, patterns in places:
            stack.enter_context(backing_up(folder, patterns, overwrite=arguments["overwrite"]))
        yield


def refuse_input(arguments: Mapping[str, Any], output: str) -> None:
    """Raise if the argument `output` names a file that another argument names too."""
    others = [value for name, value in arguments.items() if name != output]
    for written in _files_named(arguments[output]):
        if any(written.samefile(file) for value in others for file in _files_named(value)):
            raise InputError("this is also an input; name another file to write", written)


def _files_named(argument: Any) -> list[Path]:
    """The existing files in a path, a specifier such as `ark,t:FILE`, or a list of them."""
    names: list[str | Path] = []
    for value in _values(argument):
        if isinstance(value, str) and ":" in value:
            names += value.partition(":")[2].strip().split(",")
        elif isinstance(value, str | Path):
            names.append(value)
    return [Path(name) for name in names if os.path.isfile(name)]  # noqa: PTH113 (may be too long)


def _values(argument: Any) -> list[Any]:
    if isinstance(argument, list | tuple):
        return list(argument)
    return [] if argument is None else [argument]
