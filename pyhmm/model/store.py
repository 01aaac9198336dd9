"""`final.hmm`: a mark, one line of JSON, the arrays that it lists, and a checksum."""

import json
import math
import struct
import zlib
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from pyhmm.errors import InputError
from pyhmm.features.front_end import FrontEnd
from pyhmm.formats.kaldi.stream import Reader
from pyhmm.formats.kaldi.topology import Topologies, Topology, TopologyNode
from pyhmm.model.context import ContextMap
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.model import Model
from pyhmm.model.states import States
from pyhmm.model.transitions import Transitions
from pyhmm.model.validation import validated

MARK = b"pyhmm model\n"
FORMAT_VERSION = 1
_DTYPES = {"int32": "<i4", "float64": "<f8"}


def encode_model(model: Model, notes: dict[str, Any] | None = None) -> bytes:
    """`notes` are kept in the header and do not affect the model."""
    arrays = {
        "means": model.gaussians.means,
        "covariances": model.gaussians.covariances,
        "covariance_of": model.gaussians.covariance_of,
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
    kinds = {name: "int32" if a.dtype.kind == "i" else "float64" for name, a in arrays.items()}
    header = {
        "version": FORMAT_VERSION,
        "front_end": model.front_end.header(),
        "phones": dict(model.phones),
        "scenes": model.states.scene_names,
        "topologies": _topology_entries(model.transitions.topologies),
        "arrays": [[name, kinds[name], array.shape] for name, array in arrays.items()],
        "notes": notes or {},
    }
    blocks = [array.astype(_DTYPES[kinds[name]]).tobytes() for name, array in arrays.items()]
    data = b"".join([MARK, json.dumps(header).encode(), b"\n", *blocks])
    return data + struct.pack("<I", zlib.crc32(data))


def decode_model(data: bytes, path: Path) -> tuple[Model, dict[str, Any]]:
    """The model and its notes."""
    if not data.startswith(MARK):
        raise InputError("not a pyhmm model; give the final.hmm of a model directory", path)
    if struct.pack("<I", zlib.crc32(data[:-4])) != data[-4:]:
        raise InputError("the model is truncated or damaged; copy or train it again", path)
    try:
        end = data.index(b"\n", len(MARK))
        header = json.loads(data[len(MARK) : end])
        if header["version"] > FORMAT_VERSION:
            problem = f"format version {header['version']} is newer than this pyhmm reads"
            raise InputError(f"{problem}; upgrade pyhmm", path)
        arrays = _read_arrays(header, Reader(data, path, end + 1))
        return validated(_assemble(header, arrays), path), dict(header["notes"])
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the header is invalid ({error!r}); train it again", path) from None


def _read_arrays(header: dict[str, Any], reader: Reader) -> dict[str, NDArray[Any]]:
    reader.binary = True
    return {
        name: reader.array(_DTYPES[kind], math.prod(shape)).reshape(shape).copy()
        for name, kind, shape in header["arrays"]
    }


def _assemble(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Model:
    topologies: Topologies = {}
    for entry in header["topologies"]:
        nodes = tuple(TopologyNode(c, tuple(map(tuple, arcs))) for c, arcs in entry["nodes"])
        topologies.update(dict.fromkeys(entry["phones"], nodes))
    return Model(
        Gaussians(arrays["means"], arrays["covariances"], arrays["covariance_of"]),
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
    )


def _topology_entries(topologies: Topologies) -> list[dict[str, Any]]:
    phones_of: dict[Topology, list[int]] = {}
    for phone, topology in topologies.items():
        phones_of.setdefault(topology, []).append(phone)
    return [
        {"phones": phones, "nodes": [[node.pdf_class, node.arcs] for node in topology]}
        for topology, phones in phones_of.items()
    ]
