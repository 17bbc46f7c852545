"""Traces laid end to end, with their frames and the gaps between those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.scale import robust_scale
from quadlib.signals.channel import rounding
from quadlib.signals.record import excerpt, run_bounds

ALIKE = 0.03  # lengths of time within this share of each other have one transition matrix
A_DEGREE = 25  # samples that a trace needs for each degree of its baseline
FINEST = 1e-3  # of a trace's range: the least noise, lest the least ripple outweigh all else


class Lengths(NamedTuple):
    kinds: Integers
    lengths: Floats  # of each kind


class Outlines(NamedTuple):
    """Each by channel and trace."""

    centre: Floats
    half_range: Floats
    noise: Floats  # a first guess at its deviation
    least_noise: Floats


@dataclass(frozen=True, eq=False)
class Traces:
    t: Floats  # rises within each trace, typically by 1
    y: Floats  # by channel and sample; NaN where missing
    bounds: Integers
    degree: int  # the highest of a baseline

    @classmethod
    def joined(cls, ts: Sequence[Floats], ys: Sequence[Floats], degree: int) -> "Traces":
        bounds = np.r_[0, np.cumsum([t.size for t in ts])]
        y = np.ascontiguousarray(np.concatenate(ys, axis=1))
        return cls(np.concatenate(ts), y, bounds, degree)

    @cached_property
    def sizes(self) -> Integers:
        return np.diff(self.bounds)

    @cached_property
    def rows(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(self.bounds.tolist())]

    @cached_property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.y)

    @cached_property
    def spacings(self) -> Floats:
        """Before each sample; 0 at the start of a trace."""
        spacings = np.diff(self.t, prepend=0.0)
        spacings[self.bounds[:-1]] = 0
        return spacings

    @cached_property
    def frames(self) -> Lengths:
        """Of each trace. A frame is over before the next begins, so it is a shortest spacing."""
        own = [np.sort(self.spacings[rows][1:]) for rows in self.rows]
        lengths = np.array([each[each.size // 20] if each.size else 1.0 for each in own])
        return _sorted_into_kinds(lengths, np.log(lengths))

    @cached_property
    def frame_lengths(self) -> Floats:
        return self.spread(self.frames.lengths[self.frames.kinds])

    @cached_property
    def gaps(self) -> Lengths:
        """From the end of each frame to the start of the next."""
        gaps = (self.spacings - self.frame_lengths).clip(0)
        return _sorted_into_kinds(gaps, np.log1p(gaps / self.frame_lengths.min()))

    @cached_property
    def follows(self) -> np.ndarray:
        """Whether a sample comes straight after another, so that the noise may remember it."""
        near = (self.spacings > 0) & (self.spacings < 1.5 * self.frame_lengths)
        return near & np.roll(self.present, 1, axis=1) & self.present

    @cached_property
    def outlines(self) -> Outlines:
        outlines = np.array([[_outline(y[rows]) for rows in self.rows] for y in self.y])
        return Outlines(*outlines.transpose(2, 0, 1))

    @cached_property
    def log_outlier(self) -> Floats:
        """Outliers follow Cauchy's law, as wide as the trace."""
        centre, width = self.spread(self.outlines.centre), self.spread(self.outlines.half_range)
        return -np.nansum(np.log(np.pi * width * (1 + ((self.y - centre) / width) ** 2)), axis=0)

    @cached_property
    def polynomials(self) -> Floats:
        """Legendre's on each trace, from degree 1, as far as its length allows."""
        start, end = self.spread(self.t[[self.bounds[:-1], self.bounds[1:] - 1]])
        highest = np.minimum(self.sizes // A_DEGREE, self.degree)
        basis = legvander(2 * (self.t - start) / (end - start + 1e-9) - 1, highest.max()).T[1:]
        return basis * self.spread(np.arange(len(basis))[:, None] < highest)

    def sums(self, values: ArrayLike) -> Floats:
        """Over each trace, along the last axis."""
        return np.add.reduceat(values, self.bounds[:-1], axis=-1, dtype=float)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From an entry for each trace to one for each sample, along the last axis."""
        return values if self.sizes.size == 1 else np.repeat(values, self.sizes, axis=-1)

    def earlier(self, values: Floats) -> Floats:
        """The sample before each. One that follows none stands in for it."""
        return np.where(self.follows, np.roll(values, 1, axis=-1), values)

    def picked(self, rows: Integers) -> tuple["Traces", Integers]:
        """Some of the samples; and which traces those are of."""
        if rows.size == self.t.size:
            return self, np.arange(self.sizes.size)
        owners = np.searchsorted(self.bounds, rows, "right") - 1
        bounds = run_bounds(owners)
        part = replace(self, t=self.t[rows], y=self.y.take(rows, axis=1), bounds=bounds)
        return part, owners[bounds[:-1]]


def _sorted_into_kinds(lengths: Floats, logs: Floats) -> Lengths:
    cells = np.round((logs - logs.min()) / ALIKE).astype(np.intp)
    kinds = (np.cumsum(np.bincount(cells) > 0) - 1)[cells]
    return Lengths(kinds, np.bincount(kinds, lengths) / np.bincount(kinds))


def _outline(y: Floats) -> tuple[float, float, float, float]:
    y = y[~np.isnan(y)]
    ordered = np.sort(y := y[excerpt(y.size)])
    if not y.size or ordered[0] == ordered[-1]:
        return float(y[0]) if y.size else 0.0, 1.0, FINEST, FINEST
    low, high = ordered[[y.size // 100, -1 - y.size // 100]]
    low, high = (low, high) if high > low else ordered[[0, -1]]
    moves = np.diff(y)
    noise = min(robust_scale(moves[moves != 0]) / 2**0.5, (high - low) / 4)
    # Readings that are rounded or stuck say little of the noise.
    least = np.clip(max(rounding(y) / 3, noise / 10), FINEST * (high - low), (high - low) / 10)
    return (low + high) / 2, (high - low) / 2, max(noise, least), least
