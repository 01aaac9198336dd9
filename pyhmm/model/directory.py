"""Model directories: `final.hmm`, with Kaldi's `final.mdl`, `tree` and option files beside it."""

import hashlib
import logging
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.files import copy_file, require_file, staged, write_bytes
from pyhmm.formats.kaldi.mdl import encode_mdl, read_mdl
from pyhmm.formats.kaldi.symbols import read_symbols, write_symbols
from pyhmm.formats.kaldi.tree import encode_tree, read_tree
from pyhmm.model.kaldi import from_kaldi_model, from_kaldi_tree, to_kaldi_model, to_kaldi_tree
from pyhmm.model.model import Model, real_phones
from pyhmm.model.store import MARK, decode_model, encode_model
from pyhmm.model.validation import validated

log = logging.getLogger(__name__)
_MODEL_FILES = (
    *("phones.txt", "cmvn_opts", "delta_opts", "splice_opts", "final.mat", "full.mat"),
    *("tree", "final.occs", "final.alihmm", "final.alimdl", "final.hmm", "final.mdl"),
)
_OUR_SUFFIX = {".mdl": ".hmm", ".alimdl": ".alihmm"}


def load_model(path: Path) -> Model:
    """From a directory or a model file, ours or Kaldi's.

    `NAME.hmm` holds more than the `NAME.mdl` that was written with it, and so stands for it,
    unless another program has since replaced `NAME.mdl`.
    """
    require_file(path, "give a model directory or a model file")
    if path.is_file() and _is_ours(path):
        return decode_model(path.read_bytes(), path)[0]
    kaldi = path / "final.mdl" if path.is_dir() else path
    ours = kaldi.with_suffix(_OUR_SUFFIX.get(kaldi.suffix, ".hmm"))
    if kaldi.suffix in _OUR_SUFFIX and ours.exists():
        model, notes = decode_model(ours.read_bytes(), ours)
        if not kaldi.exists() or notes.get("mdl_sha256") == _digest(kaldi.read_bytes()):
            return model
        log.warning("%s has changed since %s was written, and is used instead", kaldi, ours.name)
    if not kaldi.exists():
        raise InputError("holds no final.hmm or final.mdl; train a model there first", path)
    return _load_kaldi(kaldi)


def is_adapted(folder: Path) -> bool:
    """Whether the model there was trained on features with speakers' transforms."""
    return (folder / "final.alimdl").exists()


def load_alignment_model(path: Path, model: Model) -> Model:
    """For features that are not adapted yet: `path` or its `final.alimdl`, or else `model`."""
    if path.is_dir() and not is_adapted(path):
        return model
    path = path / "final.alimdl" if path.is_dir() else path
    aligner = load_model(path)
    tables = [(each.dim, each.transitions.slots, each.states.offsets) for each in (aligner, model)]
    if not all(map(np.array_equal, *tables)):
        problem = "its tree and Gaussians are not those of the adapted model"
        raise InputError(f"{problem}; use the two files of one training", path)
    return aligner


def replacing_model(folder: Path) -> AbstractContextManager[Path]:
    """Where to write a model and its alignments, so that a failure leaves the old ones whole."""
    belongings = ("ali.*.gz", "trans.[0-9]*", "utt2scene", *set(_MODEL_FILES) - {"full.mat"})
    return staged(folder, belongings, last=("final.hmm", "final.mdl"))


def save_model(folder: Path, model: Model, unadapted: Model | None = None) -> None:
    """`unadapted` is the alignment model of a speaker-adapted one."""
    for name in ("final.alimdl", "final.alihmm"):
        (folder / name).unlink(missing_ok=True)
    if unadapted is not None:
        mdl = encode_mdl(to_kaldi_model(unadapted), True)
        write_bytes(folder / "final.alihmm", encode_model(unadapted, {"mdl_sha256": _digest(mdl)}))
        write_bytes(folder / "final.alimdl", mdl)
    mdl = _save_kaldi_setting(folder, model, True)
    # Ours comes first: without it, final.mdl would pass for the whole model.
    (folder / "final.mdl").unlink(missing_ok=True)
    write_bytes(folder / "final.hmm", encode_model(model, {"mdl_sha256": _digest(mdl)}))
    write_bytes(folder / "final.mdl", mdl)


def save_kaldi_files(folder: Path, model: Model, binary: bool = True) -> None:
    """Write what Kaldi's scripts read from a model directory."""
    write_bytes(folder / "final.mdl", _save_kaldi_setting(folder, model, binary))


def _save_kaldi_setting(folder: Path, model: Model, binary: bool) -> bytes:
    """Write all but `final.mdl`, and return that."""
    mdl = encode_mdl(to_kaldi_model(model), binary)
    folder.mkdir(parents=True, exist_ok=True)
    model.front_end.write_kaldi_files(folder)
    if model.phones:  # Kaldi's --phone-symbol-table wants to find #0
        first_mark = {"#0": max(model.phones.values()) + 1}
        write_symbols(folder / "phones.txt", {"<eps>": 0, **model.phones, **first_mark})
    write_bytes(folder / "tree", encode_tree(to_kaldi_tree(model.context), binary))
    return mdl


def copy_model(source: Path, target: Path) -> None:
    if not source.is_dir():
        save_model(target, load_model(source))
    elif source.resolve() != target.resolve():
        for name in _MODEL_FILES:
            if (source / name).exists():
                copy_file(source / name, target / name)
            else:
                (target / name).unlink(missing_ok=True)


def _is_ours(path: Path) -> bool:
    with path.open("rb") as stream:
        return path.suffix == ".hmm" or stream.read(len(MARK)) == MARK


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _load_kaldi(path: Path) -> Model:
    folder = path.parent
    kaldi = read_mdl(path)
    tree = require_file(folder / "tree", f"put the tree of {path.name} beside it")
    context = from_kaldi_tree(read_tree(tree), kaldi.topologies, tree)
    names = folder / "phones.txt"
    phones = real_phones(read_symbols(names)) if names.exists() else {}
    return validated(
        from_kaldi_model(kaldi, context, FrontEnd.from_kaldi_dir(folder), phones), path
    )
