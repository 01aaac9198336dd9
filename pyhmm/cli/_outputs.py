"""What each step writes, so that none destroys its own input or a file of the user's.

Kaldi's recipes run steps again over old directories, so these commands cannot refuse to replace a
file. They keep the user's in `.backup` instead.
"""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from glob import escape
from pathlib import Path
from typing import Any

from pyhmm.errors import InputError
from pyhmm.protection import backing_up

_FEATURES = ("feats.scp", "cmvn.scp", "utt2num_frames", "utt2dur", "frame_shift", "conf/*.conf")
_DATA = (*_FEATURES, "text", "segments", "*.scp", "utt2*", "spk2*", "reco2*", "stm", "glm")
_LANG = ("*.fst", "words.txt", "phones.txt", "oov.*", "topo", "silent_words.txt", "phones/**/*")
_MODEL = (
    *("final.*", "full.mat", "tree", "phones.txt", "*_opts", "ali.*.gz", "trans.*", "utt2scene"),
    *("*.xml", "nets/*.svg"),
)
_SCORES = ("wer_*", "scoring_kaldi/*", "scoring_kaldi/[!l]*/*", "scoring_sclite/*")
_DECODE = (*_SCORES, "lat.*.gz", "trans.*")
_AUDIO = ("wav/**/*.wav",)
_TRAINERS = (
    *("train-mono", "train-deltas", "train-lda-mllt", "train-sat", "train-mixture", "reestimate"),
    *("select-durations", "split-features", "split-states", "tie-substates"),
)

# For each command, the arguments that name folders, and the files that it may replace in them.
_FOLDERS: dict[str, dict[str, tuple[str, ...]]] = {
    **{name: {"exp": _MODEL} for name in _TRAINERS},
    **{name: {"ali": _MODEL} for name in ("align-si", "align-fmllr")},
    **{name: {"out": _MODEL} for name in ("combine-parallel", "multiplex-models")},
    **{name: {"out": _DATA} for name in ("copy-data-dir", "subset-data-dir", "combine-data")},
    **{name: {"out": _LANG} for name in ("format-lm", "format-htk-grammar")},
    **{name: {"data": _FEATURES} for name in ("make-mfcc", "make-fbank", "make-htk-feats")},
    **{name: {"decode": _DECODE} for name in ("decode", "decode-fmllr")},
    **{name: {"out": _AUDIO} for name in ("prepare-demo", "prepare-an4-noisy")},
    "add-noise": {"out": (*_DATA, *_AUDIO)},
    "compute-cmvn-stats": {"data": ("cmvn.scp",)},
    "draw-nets": {"out": ("*.svg",)},
    "export-features": {"out": (*_DATA, "data/*.ark")},
    "get-ctm": {"decode": ("score_*/*.ctm",)},
    "get-train-ctm": {"ali": ("ctm",), "out": ("ctm",)},
    "import-features": {"data": _DATA},
    "import-htk": {"lang": _LANG, "exp": _MODEL},
    "lmrescore": {"out": _DECODE},
    "mkgraph": {"graph": _LANG},
    "prepare-lang": {"lang": _LANG, "tmp": ("lexicon*.txt",)},
    "score": {"decode": _SCORES, "others": _SCORES},
    "score-kaldi": {"decode": _SCORES},
}
# The argument that names the file to write.
_FILES = {
    "acc-scene-stats": "stats",
    "ali-to-mlf": "mlf",
    "build-scene-tree": "tree",
    "estimate-ngram": "arpa",
    "report": "out",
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


@contextmanager
def guarding(command: str, args: Namespace) -> Iterator[None]:
    places = [
        (folder, patterns)
        for name, patterns in _FOLDERS.get(command, {}).items()
        for folder in _values(getattr(args, name))
    ]
    for name in _TABLES.get(command, ()):
        _refuse_input(args, name)
    if command in _FILES:
        _refuse_input(args, _FILES[command])
        file: Path = getattr(args, _FILES[command])
        if file.name and not file.absolute().is_relative_to("/dev"):
            places.append((file.parent, (escape(file.name),)))
    with ExitStack() as stack:
        for folder, patterns in places:
            stack.enter_context(backing_up(folder, patterns, overwrite=args.overwrite))
        yield


def _refuse_input(args: Namespace, output: str) -> None:
    others = [value for name, value in vars(args).items() if name != output]
    for written in _files_named(getattr(args, output)):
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
    return argument if isinstance(argument, list) else [] if argument is None else [argument]
