"""Grown nets and their split history, as XML."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from lxml import etree

from pyhmm.arrays import Bools
from pyhmm.corpus.conditions import Conditions
from pyhmm.errors import InputError
from pyhmm.formats.xml import read_xml
from pyhmm.methods.sss.net import Net
from pyhmm.methods.sss.paths import path_table
from pyhmm.methods.sss.phone_nets import TrainingSet, state_numbers
from pyhmm.methods.sss.tokens import Axis

_ROOT = "hmnet"
_VERSION = 1


def describe(training: TrainingSet, nets: Sequence[Net]) -> etree._Element:
    """The root of hmnet.xml: each net's states, links and splits."""
    root = etree.Element(_ROOT, version=str(_VERSION))
    names = training.phone_names
    numberings = state_numbers(training, nets)
    for group, net, state_of in zip(training.groups, nets, numberings, strict=True):
        element = etree.SubElement(root, "net", phones=" ".join(names[phone] for phone in group))
        _add_states(element, net, state_of, names, training.conditions)
        chains = {c for phone in group for cs in path_table(net, phone).choices for c in cs}
        for source, target in sorted({link for chain in chains for link in pairwise(chain)}):
            etree.SubElement(element, "link", source=str(source), target=str(target))
        for step in net.history:
            split = etree.SubElement(
                element, "split", order=str(step.order), state=str(step.parent)
            )
            split.set("into", " ".join(map(str, step.children)))
            split.set("domain", step.split.domain.value)
            split.set("gain", f"{step.split.gain:.1f}")
            if step.split.question:
                split.set("question", step.split.question)
    return root


def read_nets(path: Path) -> etree._Element:
    root = read_xml(path, _ROOT, _VERSION)
    for net in root:
        numbers = [state.get("id") for state in net.iter("state")]
        if not net.get("phones", "").strip() or not numbers or None in numbers:
            raise InputError("a net lacks phones or states; make it again", path, net.sourceline)
        place = {number: rank for rank, number in enumerate(numbers)}
        for link in net.iter("link"):
            if not place.get(link.get("source"), np.inf) < place.get(link.get("target"), -1):
                raise InputError("a link leads nowhere, or back; correct it", path, link.sourceline)
    return root


def _add_states(
    parent: etree._Element,
    net: Net,
    state_of: Mapping[int, int],
    names: Mapping[int, str],
    conditions: Conditions | None,
) -> None:
    """In order of time. An axis on which a state serves everything is left out."""
    for state in sorted(net.states.values(), key=lambda state: state.position):
        element = etree.SubElement(parent, "state", id=str(state.number))
        element.set("pdf", str(state_of[state.number]))
        element.set("frames", f"{net.num_frames(state):.0f}")
        for axis, values in zip(Axis, state.classes, strict=True):
            if np.array_equal(values, net.classes[axis]):
                continue
            if conditions and axis == Axis.ENVIRONMENT:
                element.set("environment", _environment(conditions, values))
            else:
                members = (names[n] for n in np.flatnonzero(values).tolist() if n in names)
                element.set(axis.name.lower(), " ".join(members))


def _environment(conditions: Conditions, members: Bools) -> str:
    kept = {tag: np.unique(np.array(column)[members]) for tag, column in conditions.columns.items()}
    narrowed = [
        tag for tag, values in kept.items() if len(values) < len(set(conditions.columns[tag]))
    ]
    return "; ".join(f"{tag} {' '.join(kept[tag])}" for tag in narrowed)
