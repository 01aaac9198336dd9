"""Section 4: isomorphic models as the scenes of one, which multiplex Viterbi decodes together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhmm.arrays import Floats, offsets_of
from pyhmm.errors import InputError
from pyhmm.model.gaussians import Gaussians
from pyhmm.model.kaldi import to_kaldi_tree
from pyhmm.model.model import Model
from pyhmm.model.states import States, is_scene_name


def as_scenes(models: Mapping[Path, Model]) -> Model:
    """Each state gets every model's Gaussians, with weight only in that model's scenes.

    The paper's models have equal transition probabilities. Here they are averaged.
    """
    first_path, first = next(iter(models.items()))
    for path, model in models.items():
        if difference := _difference(first, model):
            problem = f"its {difference} from those of {first_path}"
            raise InputError(f"{problem}; retrain each from one model with pyhmm reestimate", path)
    members = list(models.values())
    probabilities = np.mean([np.exp(m.transitions.log_probs) for m in members], axis=0)
    return replace(
        first,
        gaussians=_joined_gaussians([m.gaussians for m in members]),
        states=_joined_states(members, _names(models)),
        transitions=first.transitions.with_log_probs(np.log(probabilities)),
    )


def _joined_gaussians(pools: Sequence[Gaussians]) -> Gaussians:
    """End to end. Scalars stay tied only if they are in every pool."""
    bases = offsets_of([len(pool.covariances) for pool in pools])
    joined = Gaussians(
        means=np.concatenate([pool.means for pool in pools]),
        covariances=np.concatenate([pool.covariances for pool in pools]),
        covariance_of=np.concatenate([p.covariance_of + bases[n] for n, p in enumerate(pools)]),
    )
    tyings = [pool.scalar_of for pool in pools if pool.scalar_of is not None]
    if len(tyings) < len(pools):
        return joined
    firsts = offsets_of([int(tying.max()) + 1 for tying in tyings])
    scalar_of = np.concatenate([tying + firsts[n] for n, tying in enumerate(tyings)])
    return replace(joined, scalar_of=scalar_of)


def _joined_states(models: Sequence[Model], scene_names: tuple[str, ...]) -> States:
    """The (K, M) weights are block diagonal, with their columns then sorted by state."""
    parts = [model.states for model in models]
    bases = offsets_of([len(model.gaussians) for model in models])
    rows = offsets_of([part.num_scenes for part in parts])
    columns = offsets_of([len(part.gaussians) for part in parts])
    weights = np.zeros((rows[-1], columns[-1]))
    for n, part in enumerate(parts):
        weights[rows[n] : rows[n + 1], columns[n] : columns[n + 1]] = part.weights
    gaussians = np.concatenate([part.gaussians + bases[n] for n, part in enumerate(parts)])
    by_state = np.argsort(np.concatenate([part.owners for part in parts]), kind="stable")
    return States(
        offsets=np.sum([part.offsets for part in parts], axis=0),
        gaussians=gaussians[by_state],
        weights=weights[:, by_state],
        tied_to=np.concatenate([part.tied_to + rows[n] for n, part in enumerate(parts)]),
        scene_priors=np.concatenate([part.scene_priors for part in parts]) / len(parts),
        scene_names=scene_names,
        transforms=_joined_transforms(parts, models[0].dim),
    )


def _joined_transforms(parts: Sequence[States], dim: int) -> Floats | None:
    """Beside scenes with transforms, those without get the identity."""
    if all(part.transforms is None for part in parts):
        return None
    identities = [np.tile(np.eye(dim, dim + 1), (part.num_scenes, 1, 1)) for part in parts]
    return np.concatenate(
        [
            identity if part.transforms is None else part.transforms
            for part, identity in zip(parts, identities, strict=True)
        ]
    )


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
    """What keeps two models from being isomorphic, if anything does."""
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
