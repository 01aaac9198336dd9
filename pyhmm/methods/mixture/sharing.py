"""Which Gaussians have one covariance. In the paper, all those of a phone do (section II)."""

from dataclasses import replace

import numpy as np

from pyhmm.arrays import sum_rows
from pyhmm.model.model import Model

# For each sharing, the frames of the pooled covariance that are added to every covariance.
VARIANCE_PRIORS = {"gaussian": 50.0, "transition": 200.0, "phone": 2000.0, "all": 0.0}
SHARINGS = tuple(VARIANCE_PRIORS)


def shared(model: Model, sharing: str, states_a_transition: int = 1) -> Model:
    """With a covariance for each Gaussian, each transition or all: the average of those it joins.

    For "phone" the model stays as it is, since `phones.to_model` makes it so. Branches and
    generalised triphones have several `states_a_transition`.
    """
    if sharing == "phone":
        return model
    pool = model.gaussians
    covariance_of = np.zeros(len(pool), np.int64)
    if sharing == "gaussian":
        covariance_of = np.arange(len(pool))
    elif sharing == "transition":
        covariance_of[model.states.gaussians] = model.states.owners // states_a_transition
    members = np.bincount(covariance_of)
    rows = pool.covariances[pool.covariance_of].reshape(len(pool), -1)
    averages = sum_rows(rows, covariance_of, len(members)) / members[:, None]
    covariances = averages.reshape(len(members), *pool.covariances.shape[1:])
    pool = replace(pool, covariances=covariances, covariance_of=covariance_of)
    return replace(model, gaussians=pool)
