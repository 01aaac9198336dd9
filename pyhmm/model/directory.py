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
from pyhmm.model.store import MARK, StoredModel, decode_model, encode_model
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
    kaldi = _kaldi_file(path)
    if stored := _stored(path):
        return stored.model
    if not kaldi.exists():
        others = sorted(file.name for file in path.glob("*.hmm"))
        cure = f"give {path / others[0]} itself" if others else "train a model there first"
        raise InputError(f"holds no final.hmm or final.mdl; {cure}", path)
    if (ours := _our_file(path)) is not None:
        log.warning("%s has changed since %s was written, and is used instead", kaldi, ours.name)
    return _load_kaldi(kaldi)


def is_adapted(path: Path) -> bool:
    """Whether the model was trained on features with speakers' transforms, as far as it says."""
    if any(file.exists() for file in _alignment_files(path)):
        return True
    stored = _stored(path)
    return stored is not None and stored.unadapted is not None


def files_in_doubt(path: Path, model: Model) -> list[str]:
    """Absent files that the model's training may have left. Only final.hmm can say that it did not.

    Where a model lies with its training's other results, nothing is taken to be lost.
    """
    stored = _stored(path)
    folder = _kaldi_file(path).parent
    if stored and stored.notes.get("self_contained"):
        return []
    is_at_home = (folder / "final.occs").exists() and (folder / "num_jobs").exists()
    if is_at_home and not (folder / "trans.1").exists():
        return []
    doubted = [] if is_adapted(path) else ["final.alihmm" if stored else "final.alimdl"]
    if not stored and not (folder / "cmvn_opts").exists():
        doubted.append("cmvn_opts")
    return [*doubted, *model.front_end.assumed]


def load_alignment_model(path: Path, model: Model) -> Model:
    """For features that are not adapted yet: that of the model at `path`, or else `model`."""
    files = [file for file in _alignment_files(path) if file.exists()]
    stored = _stored(path)
    if stored and stored.unadapted:
        digests = {_digest(file.read_bytes()) for file in files if file.suffix == ".alimdl"}
        if digests <= {stored.notes.get("alimdl_sha256")}:
            return checked_aligner(stored.unadapted, model, path)
    if not files:
        return model
    file = files[0]
    if file.suffix == ".alimdl" and not (_stored(file) or (file.parent / "tree").exists()):
        parts = read_mdl(file), model.context, model.front_end, model.phones
        return checked_aligner(validated(from_kaldi_model(*parts), file), model, file)
    return checked_aligner(load_model(file), model, file)


def load_models(path: Path) -> tuple[Model, Model | None]:
    """The model, and its alignment model if it is speaker-adapted: what `save_model` takes."""
    model = load_model(path)
    aligner = load_alignment_model(path, model)
    return model, None if aligner is model else aligner


def checked_aligner(aligner: Model, model: Model, path: Path) -> Model:
    """`aligner`, from `path`, if it can serve as the alignment model of `model`."""
    tables = [(each.dim, each.transitions.slots, each.states.offsets) for each in (aligner, model)]
    if not all(map(np.array_equal, *tables)):
        problem = "its tree and Gaussians are not those of the adapted model"
        raise InputError(f"{problem}; use the two files of one training", path)
    return aligner


def _kaldi_file(path: Path) -> Path:
    return path / "final.mdl" if path.is_dir() else path


def _alignment_files(path: Path) -> list[Path]:
    """Where the alignment model of the model at `path` may lie beside it."""
    file = _kaldi_file(path)
    suffixes = (".alimdl", ".alihmm") if file.suffix in (".mdl", ".hmm") else ()
    return [file.with_suffix(suffix) for suffix in suffixes]


def _our_file(path: Path) -> Path | None:
    if path.is_file() and _is_ours(path):
        return path
    kaldi = _kaldi_file(path)
    ours = kaldi.with_suffix(_OUR_SUFFIX[kaldi.suffix]) if kaldi.suffix in _OUR_SUFFIX else None
    return ours if ours and ours.exists() else None


def _stored(path: Path) -> StoredModel | None:
    """The file of ours that stands for `path`, if there is one."""
    if (ours := _our_file(path)) is None:
        return None
    stored = decode_model(ours.read_bytes(), ours)
    kaldi = _kaldi_file(path)
    if ours == kaldi or not kaldi.exists():
        return stored
    return stored if stored.notes.get("mdl_sha256") == _digest(kaldi.read_bytes()) else None


def replacing_model(folder: Path) -> AbstractContextManager[Path]:
    """Where to write a model and its alignments, so that a failure leaves the old ones whole."""
    belongings = ("ali.*.gz", "trans.[0-9]*", "utt2scene", *set(_MODEL_FILES) - {"full.mat"})
    return staged(folder, belongings, last=("final.hmm", "final.mdl"))


def save_model(
    folder: Path, model: Model, unadapted: Model | None = None, self_contained: bool = True
) -> None:
    """`unadapted` is the alignment model of a speaker-adapted one.

    A model is not `self_contained` if it comes from files that may have lost a companion.
    """
    for name in ("final.alimdl", "final.alihmm"):
        (folder / name).unlink(missing_ok=True)
    notes: dict[str, object] = {"self_contained": self_contained}
    if unadapted is not None:
        mdl = encode_mdl(to_kaldi_model(unadapted), True)
        notes["alimdl_sha256"] = _digest(mdl)
        write_bytes(folder / "final.alihmm", encode_model(unadapted, {"mdl_sha256": _digest(mdl)}))
        write_bytes(folder / "final.alimdl", mdl)
    mdl = _save_kaldi_setting(folder, model, True)
    # Ours comes first: without it, final.mdl would pass for the whole model.
    (folder / "final.mdl").unlink(missing_ok=True)
    notes["mdl_sha256"] = _digest(mdl)
    write_bytes(folder / "final.hmm", encode_model(model, notes, unadapted))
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
    """What a model's files lack of a whole directory is written from those that are there."""
    whole = ("final.mdl", "tree", *(["final.alimdl"] if is_adapted(source) else []))
    if not all((source / name).exists() for name in whole):
        model, unadapted = load_models(source)
        save_model(target, model, unadapted, self_contained=not files_in_doubt(source, model))
    elif source.resolve() != target.resolve():
        for name in _MODEL_FILES:
            if (source / name).exists():
                copy_file(source / name, target / name)
            else:
                (target / name).unlink(missing_ok=True)


def _is_ours(path: Path) -> bool:
    with path.open("rb") as stream:
        return path.suffix in _OUR_SUFFIX.values() or stream.read(len(MARK)) == MARK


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
