"""A model as the directories that Kaldi's scripts take."""

import logging
from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.files import copy_file, write_bytes
from pyhmm.formats.kaldi.matrix import write_matrix_file
from pyhmm.formats.kaldi.mdl import encode_mdl
from pyhmm.formats.kaldi.topology import write_topology_file
from pyhmm.graph.lang import Lang
from pyhmm.graph.prepare_lang import copy_lang
from pyhmm.model.directory import save_kaldi_files
from pyhmm.model.kaldi import to_kaldi_model
from pyhmm.model.model import Model
from pyhmm.model.transitions import Scales
from pyhmm.protection import Outputs

log = logging.getLogger(__name__)

_SIGNS = ("final.mdl", "tree", "lang/L.fst", "lang/topo")  # Kaldi puts no lang in a model's folder
# Kaldi's scripts would use one of these that an earlier model had left.
_SETTING = (
    *("final.alimdl", "final.occs", "final.mat", "delta_opts", "splice_opts"),
    *("scene.mdl", "scene.mat"),
)
_OPTIONAL_FILES = (
    *_SETTING,
    *(f"scenes/*/{name}" for name in _SETTING),
    *("lang/G.fst", "lang/oov.*", "lang/silent_words.txt", "lang/phones/*"),
)


def export_kaldi(
    folder: Path,
    model: Model,
    source: Path,
    lang: Lang,
    binary: bool = True,
    unadapted: Model | None = None,
    overwrite: bool = False,
) -> None:
    """`source` is where the model came from, and `unadapted` its alignment model."""
    model.check_phones(lang.phones, lang.path / "phones.txt")
    if model.gaussians.is_full:
        cure = "give pyhmm compute-likes' output, and this final.mdl, to latgen-faster-mapped"
        raise InputError(f"Kaldi's GMM models cannot hold full covariances; {cure}", source)
    if (folder / "final.hmm").exists():
        raise InputError("a pyhmm model is here; export to another directory", folder)
    if (folder / "lang").resolve() == lang.path.resolve():
        raise InputError("the export would overwrite this lang directory; use another", lang.path)
    outputs = Outputs(overwrite)
    with outputs.replacing(folder, _OPTIONAL_FILES, last=["final.mdl"], signs=_SIGNS) as place:
        _write_lang(place / "lang", lang, model)
        _write_models(place, model, unadapted, binary)
        if model.states.num_scenes > 1:
            for scene, name in enumerate(model.states.scene_names):
                first_pass = None if unadapted is None else unadapted.in_scene(scene)
                _write_models(place / "scenes" / name, model.in_scene(scene), first_pass, binary)
        copy_file(lang.path / "phones.txt", place / "phones.txt")
        if (source / "final.occs").exists():
            copy_file(source / "final.occs", place / "final.occs")
    for change in _changes(model):
        log.info("%s", change)


def _write_models(folder: Path, model: Model, unadapted: Model | None, binary: bool) -> None:
    save_kaldi_files(folder, model, binary)
    if unadapted is not None:
        write_bytes(folder / "final.alimdl", encode_mdl(to_kaldi_model(unadapted), binary))
    if model.states.num_scenes == 1 and model.states.transforms is not None:
        of_transformed = to_kaldi_model(model.with_scene_transforms(None))
        write_bytes(folder / "scene.mdl", encode_mdl(of_transformed, binary))
        write_matrix_file(folder / "scene.mat", model.states.transforms[0])


def _write_lang(folder: Path, lang: Lang, model: Model) -> None:
    copy_lang(lang.path, folder)
    if (lang.path / "G.fst").exists():
        copy_file(lang.path / "G.fst", folder / "G.fst")
    write_topology_file(folder / "topo", model.transitions.topologies)


def _changes(model: Model) -> list[str]:
    pool = model.gaussians
    states = model.states
    scale = model.transition_scale
    loop_scale = model.self_loop_scale
    notes = {
        f"give Kaldi's mkgraph.sh --transition-scale {scale:g}": scale != 1,
        f"give Kaldi's mkgraph.sh --self-loop-scale {loop_scale:g}": loop_scale != Scales.self_loop,
        "final.mdl pools the scenes; scenes/ has a model for each": states.num_scenes > 1,
        "final.mdl only approximates a scene's transform; scene.mdl is exact, for features that "
        "go through transform-feats scene.mat last": states.transforms is not None,
        "shared Gaussians and variances are written out in each state, and train apart in Kaldi": (
            np.bincount(states.gaussians).max() > 1 or len(pool.covariances) < len(pool)
        ),
        "paths that a context does not use get a Gaussian too far away to win": (
            (states.sizes == 0).any()
        ),
    }
    return [note for note, applies in notes.items() if applies]
