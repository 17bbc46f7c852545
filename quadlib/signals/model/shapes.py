"""What enters linearly: the branches' polynomials, and the baseline's drift and cycles."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leg2poly, legval, legvander
from scipy.linalg import helmert

from quadlib.core.checks import Floats, Integers

# The groups of coefficients. Those of the first cycle are CYCLE, of the next CYCLE + 1, and so on.
LEVEL, DRIFT, OWN, CYCLE = range(4)


class Cycle(NamedTuple):
    frequency: float  # radians a spacing
    amplitudes: np.ndarray  # of each harmonic: the cosine's, and as imaginary part the sine's
    given: bool = False  # by the user, so that it stays, and keeps its frequency and its size
    growth: float = 0.0  # of the log of its size, from the middle of the record to the end

    def waves(self, t: Floats, span: float) -> np.ndarray:
        """A row for each harmonic."""
        first = np.exp(1j * self.frequency * (t - span / 2))
        waves = np.empty((self.amplitudes.size, t.size), complex)
        waves[0] = first * np.exp(self.growth * (2 * t / span - 1))
        for k in range(1, len(waves)):
            np.multiply(waves[k - 1], first, out=waves[k])
        return waves


@dataclass(frozen=True, eq=False)
class Shapes:
    """Polynomials are Legendre series on [0, span], and a cycle's phase is zero in the middle.

    Beyond their constants the branches sum to zero, as what they share is the drift.
    """

    span: float
    branches: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    drift: Floats = field(default_factory=lambda: np.zeros(0))  # from degree 1
    cycles: tuple[Cycle, ...] = ()
    price: float = 0.0

    @cached_property
    def power_series(self) -> Floats:
        return self.branches @ _to_powers(self.branches.shape[1])

    @property
    def extents(self) -> list[int]:
        """For each group, its highest degree or harmonic."""
        harmonics = [cycle.amplitudes.size for cycle in self.cycles]
        return [0, self.drift.size, self.branches.shape[1] - 1, *harmonics]

    def resized(self, extents: list[int]) -> "Shapes":
        cycles = [
            cycle._replace(amplitudes=_padded(cycle.amplitudes, harmonics))
            for cycle, harmonics in zip(self.cycles, extents[CYCLE:], strict=True)
            if harmonics
        ]
        branches = _padded(self.branches, extents[OWN] + 1)
        return Shapes(self.span, branches, _padded(self.drift, extents[DRIFT]), tuple(cycles))

    def stretched(self, factor: float) -> "Shapes":
        """For a t that is `factor` times as large."""
        cycles = tuple(cycle._replace(frequency=cycle.frequency / factor) for cycle in self.cycles)
        return replace(self, span=self.span * factor, cycles=cycles)

    def with_extent(self, group: int, extent: int) -> "Shapes":
        return self.resized([*self.extents[:group], extent, *self.extents[group + 1 :]])

    def with_levels(self, levels: Floats) -> "Shapes":
        return replace(self, branches=np.asarray(levels, dtype=float)[:, None].copy())

    def polynomial(self, t: Floats) -> Floats | float:
        if not self.drift.size:
            return 0.0
        return np.asarray(legval(2 * t / self.span - 1, np.r_[0, self.drift]), float)

    def periodic(self, t: Floats) -> Floats | float:
        total: Floats | float = 0.0
        for frequency, amplitudes, _, growth in self.cycles:
            first = np.exp(1j * frequency * (t - self.span / 2))
            wave = np.polyval([*amplitudes[::-1].conj(), 0], first).real
            total = total + wave * np.exp(growth * (2 * t / self.span - 1))
        return total

    def on_branch(self, t: Floats, branch: np.ndarray) -> Floats:
        if self.branches.shape[1] == 1:
            return self.branches[branch, 0]
        return legval(2 * t / self.span - 1, self.branches[branch].T, tensor=False)

    def layout(self) -> tuple[Integers, Integers]:
        """Each coefficient's group, and its degree or harmonic: 0 a frequency, and -1 a growth."""
        count, extents = len(self.branches), self.extents
        pairs = [(LEVEL, 0)] * count + [(DRIFT, 1 + k) for k in range(extents[DRIFT])]
        pairs += [(OWN, 1 + k) for k in range(extents[OWN]) for _ in range(count - 1)]
        for group in range(CYCLE, len(extents)):
            pairs += [(group, 1 + k // 2) for k in range(2 * extents[group])] + [
                (group, 0),
                (group, -1),
            ]
        groups, ranks = np.array(pairs).T
        return groups, ranks

    def coefficients(self) -> Floats:
        """In the order of `layout`. The first is the mean of the levels."""
        mixed = _contrasts(len(self.branches)) @ self.branches
        cycles = [np.append(cycle.amplitudes.view(float), (0, 0)) for cycle in self.cycles]
        return np.concatenate([mixed[:, 0], self.drift, mixed[1:, 1:].T.ravel(), *cycles])

    def with_coefficients(self, vector: Floats, price: float) -> "Shapes":
        groups, count = self.layout()[0], len(self.branches)
        mixed = np.zeros_like(self.branches)
        mixed[:, 0] = vector[groups == LEVEL]
        mixed[1:, 1:] = vector[groups == OWN].reshape(mixed.shape[1] - 1, count - 1).T
        cycles = []
        for group, cycle in enumerate(self.cycles, CYCLE):
            own = vector[groups == group]
            slip, gain = own[-2:].clip(-1, 1).tolist()  # at the ends: the most that is linear
            frequency = cycle.frequency + 2 * slip / self.span
            cycles.append(
                cycle._replace(
                    frequency=frequency,
                    amplitudes=own[:-2].view(complex),
                    growth=min(max(cycle.growth + gain, -5), 5),
                )
            )
        branches = _contrasts(count).T @ mixed
        return Shapes(self.span, branches, vector[groups == DRIFT], tuple(cycles), price)

    def columns(self, t: Floats, branch: np.ndarray) -> Floats:
        """What each coefficient multiplies."""
        extents, u = self.extents, 2 * t / self.span - 1
        mixed = _contrasts(len(self.branches)).T.copy().take(branch, axis=0)
        if not any(extents):
            return mixed
        powers = legvander(u, max(extents[DRIFT], extents[OWN]))
        parts = [mixed, powers[:, 1 : extents[DRIFT] + 1]]
        parts += [mixed[:, 1:] * powers[:, [1 + k]] for k in range(extents[OWN])]
        for cycle in self.cycles:
            waves = cycle.waves(t, self.span).T.copy()
            turning = 1j * np.arange(1, cycle.amplitudes.size + 1) * cycle.amplitudes.conj()
            changes = waves @ np.array([turning, cycle.amplitudes.conj()]).T
            parts += [waves.view(float), changes.real * u[:, None]]
        return np.ascontiguousarray(np.concatenate(parts, axis=1))


def _padded(array: np.ndarray, length: int) -> np.ndarray:
    padded = np.zeros((*array.shape[:-1], length), array.dtype)
    padded[..., : array.shape[-1]] = array[..., :length]
    return padded


@cache
def _contrasts(count: int) -> Floats:
    return helmert(count, full=True)


@cache
def _to_powers(size: int) -> Floats:
    return np.array([_padded(leg2poly(row), size) for row in np.eye(size)])
