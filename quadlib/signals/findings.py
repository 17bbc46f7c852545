"""What an explanation says of one channel: the curve, the branches and the jumps."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legval

from quadlib.core.checks import Floats, Integers
from quadlib.signals.cycles import Cycles
from quadlib.signals.record import per_sample


@dataclass(frozen=True, eq=False)
class Findings:
    """In the record's units. What `values` has beyond the branches is the baseline."""

    values: Floats
    noise: Floats  # its deviation at each sample
    cycles: Cycles  # which go on through gaps
    branches: Floats  # a Legendre series on the record's span for each
    labels: Integers  # the branch of each stay
    cuts: Integers  # the first sample after each jump
    sizes: Floats
    size_errors: Floats
    place_errors: Floats
    probabilities: Floats
    settling: int = 0  # samples after a jump, in which the baseline shows its edge

    def on_branch(self, t: Floats, labels: Integers) -> np.ndarray:
        return legval(2 * t / self.cycles.span - 1, self.branches[labels].T, tensor=False)

    def on_branches(self, t: Floats) -> Floats:
        return self.on_branch(t, per_sample(self.labels, self.cuts, t.size))
