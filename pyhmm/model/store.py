"""`final.hmm`: the whole of a model, as arrays."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.container import Arrays, Container, Header
from pyhmm.formats.kaldi.topology import Topologies, TopologyNode
from pyhmm.model.context import ContextMap
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Scales, Transitions
from pyhmm.model.validation import validated

_FILE = Container("model", version=2)  # adds the scenes' transforms
_FILE_WITHOUT_TRANSFORMS = Container("model", version=1)  # which older releases read too
MARK = _FILE.mark
_UNADAPTED = "unadapted_"  # before the names of the alignment model's arrays
_SHARED = ("slots", "context_keys", "context_children", "transform")  # by the two models


class StoredModel(NamedTuple):
    model: Model
    notes: dict[str, Any]
    unadapted: Model | None  # the alignment model of a speaker-adapted one


def encode_model(
    model: Model, notes: dict[str, Any] | None = None, unadapted: Model | None = None
) -> bytes:
    """`notes` are kept in the header and do not affect the model."""
    arrays = {
        **_mixture_arrays(model),
        "slots": model.transitions.slots,
        "log_probs": model.transitions.log_probs,
        "context_keys": model.context.keys,
        "context_children": model.context.children,
    }
    if model.front_end.transform is not None:
        arrays["transform"] = model.front_end.transform
    if unadapted is not None:
        own = {**_mixture_arrays(unadapted), "log_probs": unadapted.transitions.log_probs}
        arrays |= {_UNADAPTED + name: array for name, array in own.items()}
    header = {
        "front_end": model.front_end.header(),
        "phones": dict(model.phones),
        "scenes": model.states.scene_names,
        "topologies": _topology_entries(model.transitions),
        "transition_scale": model.transition_scale,
        "notes": notes or {},
    }
    if model.self_loop_scale != Scales.self_loop:
        header["self_loop_scale"] = model.self_loop_scale
    file = _FILE_WITHOUT_TRANSFORMS if model.states.transforms is None else _FILE
    return file.encode(header, arrays)


def model_digest(model: Model) -> str:
    return hashlib.sha256(encode_model(model)).hexdigest()


def decode_model(data: bytes, path: Path) -> StoredModel:
    def build(header: Header, arrays: Arrays) -> StoredModel:
        model = validated(_assemble(header, arrays), path)
        own = {n.removeprefix(_UNADAPTED): a for n, a in arrays.items() if n.startswith(_UNADAPTED)}
        shared = {name: arrays[name] for name in _SHARED if name in arrays}
        unadapted = validated(_assemble(header, shared | own), path) if own else None
        return StoredModel(model, dict(header["notes"]), unadapted)

    return _FILE.decode(data, path, build)


def _assemble(header: Header, arrays: Arrays) -> Model:
    topologies: Topologies = {}
    for entry in header["topologies"]:
        nodes = tuple(TopologyNode(c, tuple(map(tuple, arcs))) for c, arcs in entry["nodes"])
        topologies.update(dict.fromkeys(entry["phones"], nodes))
    return Model(
        gaussians=_pool(arrays),
        states=States(
            offsets=arrays["state_offsets"],
            gaussians=arrays["state_gaussians"],
            weights=arrays["weights"],
            tied_to=arrays["tied_to"],
            scene_priors=arrays["scene_priors"],
            scene_names=tuple(header["scenes"]),
            transforms=arrays.get("scene_transforms"),
        ),
        transitions=Transitions(topologies, arrays["slots"], arrays["log_probs"]),
        context=ContextMap(arrays["context_keys"], arrays["context_children"]),
        front_end=FrontEnd.from_header(header["front_end"], arrays.get("transform")),
        phones=header["phones"],
        transition_scale=float(header.get("transition_scale", 1.0)),
        self_loop_scale=float(header.get("self_loop_scale", Scales.self_loop)),
    )


def _mixture_arrays(model: Model) -> Arrays:
    transforms = model.states.transforms
    return {
        **_pool_arrays(model.gaussians),
        "state_offsets": model.states.offsets,
        "state_gaussians": model.states.gaussians,
        "weights": model.states.weights,
        "tied_to": model.states.tied_to,
        "scene_priors": model.states.scene_priors,
        **({} if transforms is None else {"scene_transforms": transforms}),
    }


def _pool_arrays(pool: Gaussians) -> Arrays:
    if pool.scalar_of is None:
        return {name: vars(pool)[name] for name in ("means", "covariances", "covariance_of")}
    means, variances, _ = pool.scalars()
    return {"scalar_means": means, "scalar_variances": variances, "scalar_of": pool.scalar_of}


def _pool(arrays: Arrays) -> Gaussians:
    if "scalar_of" not in arrays:
        return Gaussians(arrays["means"], arrays["covariances"], arrays["covariance_of"])
    return Gaussians.from_scalars(
        means=arrays["scalar_means"],
        variances=arrays["scalar_variances"],
        scalar_of=arrays["scalar_of"],
    )


def _topology_entries(transitions: Transitions) -> list[dict[str, Any]]:
    return [
        {"phones": phones, "nodes": [[node.pdf_class, node.arcs] for node in topology]}
        for topology, phones in transitions.phones_by_topology().items()
    ]
