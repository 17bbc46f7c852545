"""Section 5, the index for noisy data: the nearest root, then votes among nearest neighbours."""

import numpy as np

from quadlib.core.checks import Floats, Integers, warn
from quadlib.core.denoising.signal import Signal
from quadlib.core.index import IndexFunction
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation


def with_voted_index(
    relation: Relation, signal: Signal, y: Floats, neighbours: int
) -> Representation:
    """ζ of Section 5: label each x by the root nearest to `y` there, and let the labels vote."""
    x, group, counts = np.unique(signal.x, return_inverse=True, return_counts=True)
    lower, upper = np.abs(relation.roots(x) - np.bincount(group, y) / counts)
    labels = vote(x, (upper < lower).astype(np.intp), neighbours)
    index = IndexFunction.from_labels(x, labels)
    return Representation([relation], index, signal.domain, origin=signal.origin)


def vote(x: Floats, labels: Integers, neighbours: int) -> Integers:
    """Give each 0/1 label the majority of itself and its nearest neighbours, until none changes.

    This is the vote of Section 5. `x` ascends. A tied vote keeps the label.

    >>> vote(np.arange(7.0), np.array([0, 0, 1, 0, 1, 1, 1]), 2).tolist()
    [0, 0, 0, 1, 1, 1, 1]
    """
    voters = min(neighbours + 1, x.size)
    # A point's nearest neighbours are a run, which moves on once its far end is the nearer one.
    # The slack settles equal distances to the left, whatever the rounding of x.
    slack = 1e-9 * (x[voters:] - x[:-voters])
    first = np.searchsorted(x[:-voters] / 2 + x[voters:] / 2 + slack, x)
    seen = set()
    while (state := hash(labels.tobytes())) not in seen:
        seen.add(state)
        running = np.r_[0, np.cumsum(labels)]
        lead = 2 * (running[first + voters] - running[first]) - voters
        voted = np.where(lead == 0, labels, lead > 0)
        if np.array_equal(voted, labels):
            return labels
        labels = voted
    warn("the vote goes round in a cycle, so one state of it is kept; change neighbours")
    return labels
