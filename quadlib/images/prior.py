"""The prior on the index: Potts's (Besag 1986), with the image's own strength and directions.

A pixel's chance of branch k depends on v, the weighted mean of its neighbours' chances of it:

    p(k) ∝ exp(pull · v) · (v + STRANGER)

The last factor is not Potts's. It keeps a branch that no neighbour has from catching stray pixels.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from quadlib.core.image_model import Box

FINE = 1.0  # the pull for fine pores, at which the diagonal neighbours hardly count
PULLS = (5.0, 2.0, FINE, 0.0)  # from wide regions to hairlines
STRANGER = 0.003  # the share of the vote that a branch has where no neighbour has it


@dataclass(frozen=True, eq=False)
class Prior:
    steps: np.ndarray  # to half of the neighbours; the others lie opposite
    changes: np.ndarray  # for each step, the share of the pixels at which it meets another label
    pull: float

    @classmethod
    def of(cls, labels: np.ndarray, pull: float = PULLS[0]) -> "Prior":
        """With the directions of these labels."""
        every = product(*((-1, 0, 1) if side > 1 else (0,) for side in labels.shape))
        steps = np.array([step for step in every if step > (0,) * labels.ndim])
        changes = [np.count_nonzero(labels[_ahead(s)] != labels[_ahead(-s)]) for s in steps]
        return cls(steps.reshape(-1, labels.ndim), np.divide(changes, labels.size), pull)

    @cached_property
    def weights(self) -> np.ndarray:
        """A direction counts for more, the less often the labels change along it."""
        weights = np.sum(self.steps**2, axis=1) ** (-4.0 * (self.pull == FINE))
        weights /= (self.changes + 1e-4) ** 2
        return weights / weights.sum()

    def odds(self, chances: np.ndarray) -> np.ndarray:
        """Of a branch at each pixel, up to a factor, from its chances around."""
        middle = (slice(1, -1),) * chances.ndim
        padded = np.empty([side + 2 for side in chances.shape], np.float32)
        padded[middle] = chances
        for own in (padded.swapaxes(0, axis) for axis in range(padded.ndim)):
            own[0], own[-1] = own[1], own[-2]  # as `np.pad` does, in a fraction of its time
        flat, strides = padded.ravel(), np.array(padded.strides) // padded.itemsize
        votes, first = np.full_like(padded, STRANGER), strides.sum()
        inner, last = votes.ravel()[first:-first], flat.size - first
        for shift, weight in zip(self.steps @ strides, self.weights.tolist(), strict=True):
            pair = flat[first + shift : last + shift] + flat[first - shift : last - shift]
            pair *= weight / 2
            inner += pair
        votes *= np.exp(np.float32(self.pull) * votes)
        return votes[middle]


def _ahead(step: np.ndarray) -> Box:
    return tuple(slice(max(own, 0), min(own, 0) or None) for own in step)
