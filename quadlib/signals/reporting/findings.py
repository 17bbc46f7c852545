"""What a winning explanation says of its record: the curve, the branches and the jumps."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.model.shapes import Shapes


@dataclass(frozen=True, eq=False)
class Findings:
    """In the record's units. What `values` has beyond the branches is the baseline."""

    values: Floats
    shapes: Shapes  # the branches, and the cycles, which go on through gaps
    labels: Integers  # the branch of each stay
    cuts: Integers  # the first sample after each jump
    sizes: Floats
    size_errors: Floats
    place_errors: Floats
    tolerance: float  # within which the model must keep to `values`
    noise: Floats  # its deviation, at each sample or one for all
    inflation: float = 1.0  # how many samples say as much as one independent sample
    recurring: bool = False  # or each stay has a branch of its own
    sharp: bool = True  # whether each jump is over by its first sample
    settling: int = 0  # samples, in which the baseline shows what follows from a jump
    margin: float = math.inf  # of the score, over an explanation with only sudden jumps

    @property
    def order(self) -> Integers:
        """Of the branches, from the lowest."""
        return np.argsort(self.shapes.branches[:, 0], kind="stable")

    def on_branches(self, t: Floats) -> Floats:
        lengths = np.diff(np.r_[0, self.cuts, t.size])
        return self.shapes.on_branch(t, np.repeat(self.labels.astype(np.int32), lengths))

    def beneath(self, t: Floats) -> Floats:
        """The values without the branches and the cycles."""
        return self.values - self.on_branches(t) - self.shapes.periodic(t)

    def upon(self, beneath: Floats, t: Floats) -> "Findings":
        """With the values that its branches and cycles give on that."""
        return replace(self, values=beneath + self.on_branches(t) + self.shapes.periodic(t))

    def at(self, rows: Integers) -> "Findings":
        """For some of the samples only. Stays that have none of them are empty."""
        noise = self.noise[rows] if self.noise.size > 1 else self.noise
        cuts = np.searchsorted(rows, self.cuts)
        return replace(self, values=self.values[rows], cuts=cuts, noise=noise)

    def only(self, jumps: np.ndarray) -> "Findings":
        """The stay after any other cut goes on as the one before it."""
        used, labels = np.unique(self.labels[np.r_[True, jumps]], return_inverse=True)
        names = "cuts", "sizes", "size_errors", "place_errors"
        return replace(
            self,
            shapes=replace(self.shapes, branches=self.shapes.branches[used]),
            labels=labels,
            **{name: getattr(self, name)[jumps] for name in names},
        )

    def with_step(self, cut: int, size: float, size_error: float, place_error: float) -> "Findings":
        """One more jump, in findings whose stays each have a branch of their own."""
        at = int(np.searchsorted(self.cuts, cut))
        levels = self.shapes.branches[self.labels, 0]
        return replace(
            self,
            shapes=self.shapes.with_levels(np.r_[levels[: at + 1], levels[at:] + size]),
            labels=np.arange(levels.size + 1),
            cuts=np.insert(self.cuts, at, cut),
            sizes=np.insert(self.sizes, at, size),
            size_errors=np.insert(self.size_errors, at, size_error),
            place_errors=np.insert(self.place_errors, at, place_error),
        )

    def without(self, stays: np.ndarray) -> "Findings":
        """The jumps on both sides of these stays as one, at the largest of them."""
        firsts = np.flatnonzero(~stays[:-1])
        group = np.cumsum(~stays[:-1]) - 1
        largest = np.lexsort((-np.abs(self.sizes), group))[firsts]
        lasts = np.r_[firsts[1:], group.size] - 1
        used, labels = np.unique(self.labels[~stays], return_inverse=True)
        return replace(
            self,
            shapes=replace(self.shapes, branches=self.shapes.branches[used]),
            labels=labels,
            cuts=self.cuts[largest],
            sizes=np.add.reduceat(self.sizes, firsts),
            size_errors=self.size_errors[largest],
            place_errors=np.hypot(
                self.place_errors[largest], (self.cuts[lasts] - self.cuts[firsts]) / 12**0.5
            ),
            sharp=False,
        )
