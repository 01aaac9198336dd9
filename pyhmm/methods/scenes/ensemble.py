"""Isomorphic models as the scenes of one, so that multiplex Viterbi decodes them together."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import offsets_of
from pyhmm.errors import InputError
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.kaldi import to_kaldi_tree
from pyhmm.model.model import Model
from pyhmm.model.states import States, is_scene_name


def as_scenes(models: Mapping[Path, Model]) -> Model:
    """Each state gets every model's Gaussians, with weight only in that model's scenes.

    Transition probabilities are averaged.
    """
    (first_path, first) = next(iter(models.items()))
    members = list(models.values())
    for path, model in models.items():
        if difference := _difference(first, model):
            problem = f"its {difference} from those of {first_path}"
            raise InputError(f"{problem}; retrain each from one model with pyhmm reestimate", path)
    pools = [m.gaussians for m in members]
    parts = [m.states for m in members]
    covariance_bases = offsets_of([len(pool.covariances) for pool in pools])
    pool = Gaussians(
        np.concatenate([pool.means for pool in pools]),
        np.concatenate([pool.covariances for pool in pools]),
        np.concatenate(
            [p.covariance_of + n for p, n in zip(pools, covariance_bases, strict=False)]
        ),
    )
    tyings = [p.scalar_of for p in pools if p.scalar_of is not None]
    if len(tyings) == len(pools):
        firsts = offsets_of([int(tying.max()) + 1 for tying in tyings])
        pool = replace(
            pool, scalar_of=np.concatenate([t + firsts[n] for n, t in enumerate(tyings)])
        )
    bases = offsets_of([len(p) for p in pools])
    rows = offsets_of([s.num_scenes for s in parts])
    columns = offsets_of([len(s.gaussians) for s in parts])
    weights = np.zeros((rows[-1], columns[-1]))
    for n, part in enumerate(parts):
        weights[rows[n] : rows[n + 1], columns[n] : columns[n + 1]] = part.weights
    order = np.argsort(np.concatenate([part.owners for part in parts]), kind="stable")
    states = States(
        np.sum([part.offsets for part in parts], axis=0),
        np.concatenate([part.gaussians + bases[n] for n, part in enumerate(parts)])[order],
        weights[:, order],
        np.concatenate([part.tied_to + rows[n] for n, part in enumerate(parts)]),
        np.concatenate([part.scene_priors for part in parts]) / len(parts),
        _names(models),
    )
    probabilities = np.mean([np.exp(m.transitions.log_probs) for m in members], axis=0)
    transitions = first.transitions.with_log_probs(np.log(probabilities))
    return replace(first, gaussians=pool, states=states, transitions=transitions)


def _names(models: Mapping[Path, Model]) -> tuple[str, ...]:
    stems = [path.resolve().name for path in models]
    if len(set(stems)) < len(stems) or not all(map(is_scene_name, stems)):
        stems = [f"model{number}" for number in range(1, len(stems) + 1)]
    return tuple(
        stem if model.states.num_scenes == 1 else f"{stem}.{scene}"
        for stem, model in zip(stems, models.values(), strict=True)
        for scene in model.states.scene_names
    )


def _difference(a: Model, b: Model) -> str | None:
    agreements = {
        "phones differ": a.phones == b.phones,
        "features differ": a.dim == b.dim and a.front_end == b.front_end,
        "kinds of covariance differ": a.gaussians.is_full == b.gaussians.is_full,
        "states differ": np.array_equal(a.states.sizes > 0, b.states.sizes > 0)
        and np.array_equal(a.transitions.slots, b.transitions.slots)
        and to_kaldi_tree(a.context) == to_kaldi_tree(b.context),
        "topologies differ": np.array_equal(a.transitions.target_of, b.transitions.target_of),
    }
    return next((name for name, agrees in agreements.items() if not agrees), None)
