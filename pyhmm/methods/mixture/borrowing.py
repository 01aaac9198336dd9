"""Section III-C's second initialisation: another speaker's mixture HMMs."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.errors import InputError
from pyhmm.graph.lang import Lang
from pyhmm.graph.phone_inventory import without_position
from pyhmm.methods.mixture.phones import PhoneHmm, phone_hmm
from pyhmm.model.directory import load_model
from pyhmm.model.model import Model

log = logging.getLogger(__name__)


def borrow(path: Path, lang: Lang, source: Model, full: bool) -> dict[int, PhoneHmm]:
    """By group, the HMMs of the model at `path`. Phones are matched by name.

    Their covariances are made `full`, or diagonal.
    """
    other = load_model(path)
    if other.dim != source.dim:
        problem = f"its features have dimension {other.dim}, and these {source.dim}"
        raise InputError(f"{problem}; train both with one front end", path)
    if difference := other.front_end.difference(source.front_end):
        log.warning("%s was trained with %s, and these features have %s", path, *difference)
    theirs = {without_position(name): number for name, number in other.phones.items()}
    names = {number: without_position(name) for name, number in lang.phones.items()}
    found = {}
    for group, (first, *_) in enumerate(lang.phone_sets):
        if names[first] not in theirs:
            log.warning('%s lacks "%s", which starts from its own tokens', path, names[first])
            continue
        if (hmm := phone_hmm(other, theirs[names[first]])) is None:
            raise InputError(
                "not a phonemic mixture model; make it with train_mixture.sh --form mixture", path
            )
        if other.gaussians.is_full != full:  # np.diag goes both ways
            hmm = replace(hmm, covariance=np.diag(hmm.covariance))
        found[group] = hmm
    if not found:
        raise InputError("it has none of these phones; train both with one phone set", path)
    return found
