"""The noise: its law, its size, its short memory and its outliers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.kernels.emission import COUNTED, NORMAL, ROUNDED
from quadlib.signals.kernels.state_space import Table
from quadlib.signals.model.parameters import Correlations, Link, Parameter, correlation
from quadlib.signals.record import Record

TAILS_PRICE = 7.0  # for a share and a width
LONGEST_MEMORY = 30  # samples; and noise must forget itself this many times within the record
CLIP = 25.0  # the most that one squared surprise says about the size of the noise
LEAST_DITHER = 0.15  # of a quantum: with less noise, flicker would not say where in a cell f lies


@dataclass(frozen=True, eq=False)
class Noise:
    """White, or with a `memory`: an autoregression with the partial correlations `first` and
    `second`. The variance is `size` squared, times a factor for each branch if there
    is `by_branch`. A share of the samples may be outliers, from Student's t."""

    size: float
    law: int = NORMAL
    first: float | None = None
    second: float | None = None
    outliers: float = 0.0  # their share of the samples
    reach: float = 4.0  # their squared width, in variances
    by_branch: Floats | None = None
    factors_price: float = 0.0

    @property
    def memory(self) -> Correlations | None:
        return None if self.first is None else Correlations(self.first, self.second)

    @property
    def inflation(self) -> float:
        """How many samples say as much about a level as one independent sample."""
        memory = self.memory
        return memory.innovation / (1 - sum(memory.coefficients)) ** 2 if memory else 1.0

    def price(self, count: int) -> float:
        parameters = (self.law != COUNTED) + (self.memory.order if self.memory else 0)
        # The wider the outliers, the more they cost: a lone spike among jumps may well be real.
        tails = TAILS_PRICE + math.log(self.reach) if self.outliers else 0.0
        return parameters * math.log(count) + tails + self.factors_price

    def least(self, record: Record) -> float:
        return record.floor * (2 * LEAST_DITHER if self.law == ROUNDED else 1)

    def calmest(self, record: Record) -> float:
        """The least factor on the variance that keeps it above the record's floor."""
        renewed = self.memory.innovation if self.memory and self.law == NORMAL else 1
        return (self.least(record) / self.size) ** 2 / renewed

    def parameters(self, record: Record) -> list[Parameter]:
        parameters = []
        if record.sigma is None and self.law != COUNTED:
            renewed = self.memory.innovation**0.5 if self.memory and self.law == NORMAL else 1
            parameters.append(Parameter("size", self.least(record) / renewed, 1e13))
        if self.first is not None:
            longest = min(max(record.size / LONGEST_MEMORY, 3), LONGEST_MEMORY)
            parameters.append(correlation("first", -0.7, math.exp(-1 / longest)))
        if self.second is not None:
            parameters.append(correlation("second", -0.7, 0.3))
        if self.outliers:
            parameters += [
                Parameter("outliers", 0.3 / record.size, 0.3),
                Parameter("reach", 1, 1e24),
            ]
        return parameters

    def write(self, table: Table, record: Record, spread: float) -> tuple[list[Link], list[int]]:
        """Append the noise's states. `spread` is that of the first sample."""
        table["law"], table["outliers"], table["reach"] = self.law, self.outliers, self.reach
        table["origin"], table["quantum"] = record.lattice or (0, 0)
        table["most"] = record.is_binary
        # A trace of white noise keeps a filter with memory from dividing by zero.
        table["white"] = 1e-6 if (memory := self.memory) else 1
        if not memory:
            return [], []
        table["memory"] = first = int(table["states"])
        table["states"] = end = first + memory.order
        table["innovation"] = memory.innovation
        table["start"][:, first:end, first:end] = self.size**2 * spread * memory.covariance()
        return memory.links(first), [first]

    def variances(self, branches: int) -> Floats:
        return self.size**2 * (np.ones(branches) if self.by_branch is None else self.by_branch)

    def trust(self, record: Record, misses: Floats, variance: Floats) -> Floats:
        """The chance that each residual is no outlier, as `kernels.emission` has it."""
        cell = record.lattice.quantum**2 if record.lattice else 0.0
        width = (1 + self.reach) * variance + cell
        variance = variance + cell / 12 * (self.law == ROUNDED)
        tame = np.exp(-np.minimum(misses**2 / variance, 1000) / 2) / np.sqrt(2 * np.pi * variance)
        wild = 2 * width**1.5 / (np.pi * (width + misses**2) ** 2)
        return tame / (tame + wild * self.outliers / (1 - self.outliers))

    def even(self) -> "Noise":
        return replace(self, by_branch=None, factors_price=0.0)

    def for_branches(
        self, record: Record, branch: np.ndarray, count: int, surprise: Floats
    ) -> "Noise":
        """A size for each branch, if that pays."""
        squares = np.minimum(np.square(surprise), CLIP / 2 if self.outliers else CLIP) + 1e-30
        squares /= squares.mean()
        if self.by_branch is not None:
            squares *= self.by_branch[branch]
        samples = np.bincount(branch, minlength=count)
        # Two imagined samples of the usual size steady a branch that is seldom visited.
        factors = (np.bincount(branch, squares, count) + 2 * squares.mean()) / (samples + 2)
        price = float(np.log(samples + 2).sum() - math.log(record.size)) + 2 * count
        factors = np.maximum(factors, (self.least(record) / self.size) ** 2)
        if -samples @ np.log(factors / squares.mean()) < price:
            return self.even()
        return replace(self, by_branch=factors, factors_price=price)
