"""Where a curve folds back: two real branches meet there, and go on as a complex pair."""

import numpy as np

from quadlib.core.checks import Floats
from quadlib.core.index import first_change
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation

SCAN = 4000  # points; a loop that lies between two of them is missed
BEYOND = 0.01  # of the domain: the samples of a closed curve stop just short of its folds


def folds(model: Representation) -> Floats:
    return np.unique(np.concatenate([_folds(relation) for relation in model.relations]))


def _folds(relation: Relation) -> Floats:
    """Bisect wherever the number of real roots changes."""

    def count(x: Floats) -> np.ndarray:
        return relation.is_real(x.ravel(), rounding=0).sum(axis=0).reshape(x.shape)

    if relation.degree == 1:
        return np.empty(0)
    low, high = relation.domain
    # The scan is off centre, so that it never hits a crossing at a round number.
    x = low + (high - low) * np.linspace(-BEYOND, 1 + BEYOND * np.sqrt(2), SCAN)
    counts = count(x)
    before = np.flatnonzero(np.diff(counts))
    return first_change(lambda at: count(at) == counts[before, None], x[before], x[before + 1])
