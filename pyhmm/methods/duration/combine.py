"""Section 5 and figure 4, POMD: whole models in parallel, phone by phone."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from pyhmm.errors import InputError
from pyhmm.model.branches import Branch, in_parallel
from pyhmm.model.model import Model


def combine(models: Sequence[Model], paths: Sequence[Path]) -> Model:
    """Each phone gets the paths of all the models. `paths` are their files, for errors."""
    for place, (model, path) in enumerate(zip(models, paths, strict=True)):
        for earlier, home in zip(models[:place], paths, strict=False):
            if found := next(_differences(earlier, model), None):
                difference, cure = found
                raise InputError(f"cannot be combined with {home}: {difference}; {cure}", path)
    models = sorted(models, key=lambda model: not model.phones)  # the first lends its names
    phones = models[0].transitions.topologies
    return in_parallel({phone: [Branch(model) for model in models] for phone in phones})


def _differences(first: Model, other: Model) -> Iterator[tuple[str, str]]:
    """Each thing that keeps two models from being combined, with its cure."""
    same_lang = "train both with one lang directory"
    if first.phones and other.phones:
        for name in sorted(first.phones.keys() ^ other.phones.keys()):
            yield f'only one of them has the phone "{name}"', same_lang
        for name, number in first.phones.items():
            if other.phones[name] != number:
                yield f'"{name}" is phone {other.phones[name]} here and {number} there', same_lang
    for number in sorted(first.transitions.topologies.keys() ^ other.transitions.topologies.keys()):
        yield f"only one of them has phone {number}", same_lang
    same_features = "train both on the same features"
    if difference := other.front_end.difference(first.front_end):
        here, there = difference
        yield f"the front end has {here} here and {there} there", same_features
    if first.dim != other.dim:
        yield f"the features have dimension {other.dim} here and {first.dim} there", same_features
    ours = other.states.scene_names
    theirs = first.states.scene_names
    if len(ours) > 1 and len(theirs) > 1 and ours != theirs:
        problem = f"the scenes are {' '.join(ours)} here and {' '.join(theirs)} there"
        yield problem, "combine the models first, and train scenes on the result"
