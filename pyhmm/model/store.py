"""`final.hmm`: the whole of a model, as arrays."""

import hashlib
from pathlib import Path
from typing import Any

from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.container import Arrays, Container, Header
from pyhmm.formats.kaldi.topology import Topologies, TopologyNode
from pyhmm.model.context import ContextMap
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.model.validation import validated

_FILE = Container("model", version=1)
MARK = _FILE.mark


def encode_model(model: Model, notes: dict[str, Any] | None = None) -> bytes:
    """`notes` are kept in the header and do not affect the model."""
    arrays = {
        **_pool_arrays(model.gaussians),
        "state_offsets": model.states.offsets,
        "state_gaussians": model.states.gaussians,
        "weights": model.states.weights,
        "tied_to": model.states.tied_to,
        "scene_priors": model.states.scene_priors,
        "slots": model.transitions.slots,
        "log_probs": model.transitions.log_probs,
        "context_keys": model.context.keys,
        "context_children": model.context.children,
    }
    if model.front_end.transform is not None:
        arrays["transform"] = model.front_end.transform
    header = {
        "front_end": model.front_end.header(),
        "phones": dict(model.phones),
        "scenes": model.states.scene_names,
        "topologies": _topology_entries(model.transitions),
        "transition_scale": model.transition_scale,
        "notes": notes or {},
    }
    return _FILE.encode(header, arrays)


def model_digest(model: Model) -> str:
    return hashlib.sha256(encode_model(model)).hexdigest()


def decode_model(data: bytes, path: Path) -> tuple[Model, dict[str, Any]]:
    """The model and its notes."""

    def build(header: Header, arrays: Arrays) -> tuple[Model, dict[str, Any]]:
        return validated(_assemble(header, arrays), path), dict(header["notes"])

    return _FILE.decode(data, path, build)


def _assemble(header: Header, arrays: Arrays) -> Model:
    topologies: Topologies = {}
    for entry in header["topologies"]:
        nodes = tuple(TopologyNode(c, tuple(map(tuple, arcs))) for c, arcs in entry["nodes"])
        topologies.update(dict.fromkeys(entry["phones"], nodes))
    return Model(
        _pool(arrays),
        States(
            arrays["state_offsets"],
            arrays["state_gaussians"],
            arrays["weights"],
            arrays["tied_to"],
            arrays["scene_priors"],
            tuple(header["scenes"]),
        ),
        Transitions(topologies, arrays["slots"], arrays["log_probs"]),
        ContextMap(arrays["context_keys"], arrays["context_children"]),
        FrontEnd.from_header(header["front_end"], arrays.get("transform")),
        header["phones"],
        float(header.get("transition_scale", 1.0)),
    )


def _pool_arrays(pool: Gaussians) -> Arrays:
    if pool.scalar_of is None:
        return {name: vars(pool)[name] for name in ("means", "covariances", "covariance_of")}
    means, variances, _ = pool.scalars()
    return {"scalar_means": means, "scalar_variances": variances, "scalar_of": pool.scalar_of}


def _pool(arrays: Arrays) -> Gaussians:
    if "scalar_of" not in arrays:
        return Gaussians(arrays["means"], arrays["covariances"], arrays["covariance_of"])
    scalars = (arrays[name] for name in ("scalar_means", "scalar_variances", "scalar_of"))
    return Gaussians.from_scalars(*scalars)


def _topology_entries(transitions: Transitions) -> list[dict[str, Any]]:
    return [
        {"phones": phones, "nodes": [[node.pdf_class, node.arcs] for node in topology]}
        for topology, phones in transitions.phones_by_topology().items()
    ]
