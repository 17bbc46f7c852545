"""The samples on a set of panels: some to fit to, and others to judge the fit by."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers, Interval
from quadlib.core.relation import Relation
from quadlib.functions.probe import NODES, Probe, spread
from quadlib.functions.survey import Survey, trend

Span = tuple[int, int]  # a run of panels: the first, and one past the last

BRANCH_ZONE = 1e-3  # of the domain: how near to an edge rounding in x excuses an error
BRANCH_GRAINS = 16
BRANCH_WIDTH = 1e6  # roundings of x, in the panel beside a branch point
NOISE_SLACK = 4
UNEVEN = 3
CHECKS = (1 - np.cos(np.pi * (np.arange(64) + 0.3) / 63.6)) / 2


class Points(NamedTuple):
    x: Floats
    y: Floats
    slack: Floats  # the error allowed at each


class Curve(NamedTuple):
    """A relation, and the root of it that f follows on each of some spans."""

    relation: Relation
    spans: tuple[Span, ...]
    roots: tuple[int, ...]


class Atlas:
    """Every panel's samples for fitting and for checking, a row a panel."""

    def __init__(self, probe: Probe, edges: Floats, panels: Survey, margin: float) -> None:
        self.probe, self.edges, self._margin = probe, edges, margin
        firsts = np.searchsorted(panels.x[:, 0], edges)
        self.pieces = list(zip(firsts[:-1].tolist(), firsts[1:].tolist(), strict=True))
        self.bounds = np.r_[panels.x[:, 0], edges[-1]]
        self.bounds[firsts] = edges
        middles = self.bounds[:-1] / 2 + self.bounds[1:] / 2
        widths = np.maximum(panels.x[:, -1] - panels.x[:, 0], probe.grain(middles))
        self._blur = np.ptp(panels.y, axis=1) * (probe.grain(middles) / widths)
        self._blur[widths > BRANCH_ZONE * probe.width] = 0  # only a singularity makes them narrow
        between = spread(panels.x[:, 0], panels.x[:, -1], CHECKS)
        fitted, checked, self._noise = panels.y.copy(), probe(between), panels.noise
        if (noisy := panels.noise > 0).any():  # a wild value there must not veto a smooth curve
            fitted[noisy], checked[noisy] = (trend(panels.y[noisy], at) for at in (NODES, CHECKS))
        self.training, self.checking = self.points(panels.x, fitted), self.points(between, checked)
        # Only at a branch point does the survey go on down to a few roundings of x.
        narrowest = np.minimum(*(widths.take(firsts + side, mode="clip") for side in (-1, 0)))
        self.branch_points = edges[narrowest < BRANCH_WIDTH * probe.grain(edges)]

    def points(self, x: Floats, y: Floats) -> Points:
        noise = NOISE_SLACK * self._noise[np.searchsorted(self.bounds[1:-1], x, side="right")]
        return Points(x, y, self._margin * self.probe.target + self.rounding(x) + noise)

    def rounding(self, x: Floats) -> Floats:
        """Beside a steep edge, how much f changes over a few roundings of x; elsewhere zero."""
        panel = np.searchsorted(self.bounds[1:-1], x, side="right")
        piece = np.searchsorted(self.edges[1:-1], x, side="right")
        to_edge = np.minimum(x - self.edges[piece], self.edges[piece + 1] - x)
        return BRANCH_GRAINS * self._blur[panel] * (to_edge < BRANCH_ZONE * self.probe.width)


@dataclass(frozen=True)
class Region:
    """Spans, in order of x, that one relation is to serve."""

    atlas: Atlas
    spans: Sequence[Span]

    @cached_property
    def panels(self) -> Integers:
        return np.concatenate([np.arange(*span) for span in self.spans])

    @property
    def domain(self) -> Interval:
        return self.atlas.bounds[self.spans[0][0]], self.atlas.bounds[self.spans[-1][1]]

    @property
    def widths(self) -> Floats:
        return self.atlas.bounds[self.panels + 1] - self.atlas.bounds[self.panels]

    @property
    def is_even(self) -> bool:
        """Whether no part of it needed much narrower panels than the rest."""
        return len(self.spans) == 1 and bool(self.widths.max() < UNEVEN * self.widths.min())

    @cached_property
    def training(self) -> Points:
        return Points(*(rows[self.panels].ravel() for rows in self.atlas.training))

    def verified(self, relation: Relation) -> Curve | None:
        """The curve, if on each span one and the same root follows f at points not fitted to."""
        x, y, slack = (rows[self.panels].ravel() for rows in self.atlas.checking)
        starts = CHECKS.size * np.cumsum([0] + [end - first for first, end in self.spans[:-1]])
        follows = np.logical_and.reduceat(np.abs(relation.roots(x) - y) <= slack, starts, axis=1)
        if not follows.any(axis=0).all():
            return None
        roots = follows.argmax(axis=0)
        curve = Curve(relation, tuple(self.spans), tuple(roots.tolist()))
        if relation.is_polynomial:
            return curve
        if (self._span_at(relation.singular_points()) >= 0).any():
            return None
        # A spurious pole or crossing can be far narrower than the gaps between check points.
        x = relation.weak_points()
        x = x[self._span_at(x, inset=True) >= 0]
        if not x.size:
            return curve
        _, y, slack = self.atlas.points(x, self.atlas.probe(x))
        values = relation.roots(x)[roots[self._span_at(x)], np.arange(x.size)]
        return curve if (np.abs(values - y) <= slack).all() else None

    def _span_at(self, x: Floats, inset: bool = False) -> Integers:
        """The span that holds each x, or -1."""
        low, high = self.atlas.bounds[np.array(self.spans)].T
        clear = self.atlas.probe.inset(x) if inset else 0
        span = np.searchsorted(low, x, side="right") - 1
        return np.where(
            (span >= 0) & (low[span] + clear <= x) & (x <= high[span] - clear), span, -1
        )
