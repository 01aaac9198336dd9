"""Model directories: `final.hmm`, with Kaldi's `final.mdl`, `tree` and option files beside it."""

import hashlib
import logging
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.files import copy_file, require_file, write_bytes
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
    *("tree", "final.occs", "final.mdl", "final.hmm"),
)


def load_model(path: Path) -> Model:
    """From a directory or a model file, ours or Kaldi's.

    `NAME.hmm` holds more than the `NAME.mdl` that was written with it, and so stands for it,
    unless another program has since replaced `NAME.mdl`.
    """
    require_file(path, "give a model directory or a model file")
    if path.is_file() and _is_ours(path):
        return decode_model(path.read_bytes(), path)[0]
    kaldi = path / "final.mdl" if path.is_dir() else path
    ours = kaldi.with_suffix(".hmm")
    if kaldi.suffix == ".mdl" and ours.exists():
        model, notes = decode_model(ours.read_bytes(), ours)
        if not kaldi.exists() or notes.get("mdl_sha256") == _digest(kaldi.read_bytes()):
            return model
        log.warning("%s has changed since %s was written, and is used instead", kaldi, ours.name)
    if not kaldi.exists():
        raise InputError("holds no final.hmm or final.mdl; train a model there first", path)
    return _load_kaldi(kaldi)


def save_model(folder: Path, model: Model) -> None:
    mdl = save_kaldi_files(folder, model)
    write_bytes(folder / "final.hmm", encode_model(model, {"mdl_sha256": _digest(mdl)}))


def save_kaldi_files(folder: Path, model: Model, binary: bool = True) -> bytes:
    """Write what Kaldi's scripts read from a model directory, and return the `final.mdl`."""
    mdl = encode_mdl(to_kaldi_model(model), binary)
    folder.mkdir(parents=True, exist_ok=True)
    model.front_end.write_kaldi_files(folder)
    if model.phones:
        write_symbols(folder / "phones.txt", {"<eps>": 0, **model.phones})
    write_bytes(folder / "tree", encode_tree(to_kaldi_tree(model.context), binary))
    write_bytes(folder / "final.mdl", mdl)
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
