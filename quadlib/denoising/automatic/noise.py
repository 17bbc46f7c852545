"""The noise: autoregressive, with Student innovations whose size varies by branch and stretch."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import gammaln

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.compiled import CLIP, compiled, loss
from quadlib.denoising.automatic.curves import Weighted
from quadlib.denoising.automatic.partition import partition
from quadlib.denoising.automatic.record import Record, block_means, excerpt
from quadlib.denoising.scale import robust_scale

BLOCK = 16  # samples that share one local size
MOST_LAGS = 16
INDEPENDENT_STRETCHES = 20  # a slower wander than the record over this is signal, not noise
DOFS = (12.0, 6.0, 3.0, 1.5)


@dataclass(frozen=True)
class Noise:
    """A residual is size · profile · factor · spread · u, with u a unit autoregression."""

    size: float
    profile: Floats | None = None  # by block
    factors: Floats | None = None  # by branch
    memory: Floats = field(default_factory=lambda: np.empty(0))  # autoregressive coefficients
    innovation: float = 1.0  # the scale of what u's past does not predict
    dof: float = math.inf
    inflation: float = 1.0  # the variance of a long mean, over that for white noise
    price: float = 0.0  # of describing all this

    @property
    def is_plain(self) -> bool:
        return self.profile is None and not self.memory.size and self.dof == math.inf

    def at_edges(self, record: Record) -> "Noise":
        """The noise to place switches with. Memory makes one look for sharp edges, so it is left
        out where they are smeared."""
        return replace(self, memory=np.empty(0), innovation=1.0) if record.smeared else self

    def local(self, record: Record) -> Floats:
        """The size at each sample, apart from its branch's factor."""
        if self.profile is None:
            return np.full(record.size, self.size * record.spread)
        return np.repeat(self.size * self.profile, BLOCK)[: record.size] * record.spread

    def sizes(self, record: Record, cuts: Integers, labels: Integers) -> Floats:
        sizes = self.local(record)
        if self.factors is not None:
            sizes *= np.repeat(self.factors[labels], np.diff(cuts))
        return sizes


def first_guess(record: Record) -> tuple[Noise, Floats]:
    """White noise from differences of y, and for each sample a trust that is near 0 at outliers."""
    y = _lively(record, record.y)
    # Higher differences see less of a steep curve but more of each jump, so take the least.
    orders = {1: 2**0.5, 2: 6**0.5 / 1.15, 4: 70**0.5 / 1.3} if y.size > 40 else {1: 2**0.5}
    size = min(robust_scale(np.diff(y, order)) / gain for order, gain in orders.items())
    size = max(size / float(np.mean(record.spread)), record.floor)
    profile = _profile(record, np.abs(np.diff(record.y, prepend=record.y[1])), size)[0]
    noise = Noise(size, profile)
    if record.size < 12:
        trust = np.ones(record.size)
    else:
        away = np.abs(record.y - median_filter(record.y, 5, mode="mirror")) / noise.local(record)
        trust = (3 / np.maximum(away, 3)) ** 4
    return (noise if record.sigma is None else Noise(max(record.sigma, record.floor))), trust


def fit_noise(
    record: Record, residual: Floats, cuts: Integers, labels: Integers
) -> tuple[Noise, float]:
    """The noise that explains `residual`, and the residual's -2 log likelihood under it."""
    count = record.size
    noise = Noise(1.0) if record.sigma is not None else _fit_sizes(record, residual, cuts, labels)
    sizes = noise.sizes(record, cuts, labels)
    scaled = residual / sizes
    sample = _lively(record, scaled)
    if count > 20:
        measured = robust_scale(sample)
    else:  # too few to tell an outlier from the bulk, and each level takes up one of them
        measured = root_mean_square(scaled) * math.sqrt(count / max(count - labels.size, 1))
    size = max(measured if record.sigma is None else record.sigma, record.floor)
    memory, innovation, inflation, dof = np.empty(0), 1.0, 1.0, math.inf
    if measured > record.floor and count > 20:
        memory, inflation = _autoregression(np.clip(sample / measured, -CLIP, CLIP), count)
        rough = robust_scale(_innovations(sample / measured, memory, np.inf))
        errors = _innovations(sample / measured, memory, CLIP * rough if memory.size else np.inf)
        dof, innovation = _tails(errors, count)
        innovation = max(innovation, record.floor / size)
    scaled /= size
    clip = CLIP * innovation
    cost = _total_loss(
        _innovations(scaled, memory, clip) if memory.size else scaled, innovation, dof
    )
    cost += count * (2 * math.log(size * innovation) + _constant(dof))
    if noise.profile is not None or noise.factors is not None:
        cost += 2 * float(np.log(sizes / record.spread).sum())
    price = noise.price + (memory.size + (dof < math.inf)) * math.log(count)
    return Noise(
        size, noise.profile, noise.factors, memory, innovation, dof, inflation, price
    ), cost


def _lively(record: Record, values: Floats) -> Floats:
    return excerpt(values if record.lively is None else values[record.lively])


def _fit_sizes(record: Record, residual: Floats, cuts: Integers, labels: Integers) -> Noise:
    """Relative sizes, from differences: those are blind to a poor fit and to slow wander."""
    steps = np.zeros(record.size)
    np.subtract(residual[1:], residual[:-1], out=steps[1:])
    np.abs(steps, out=steps)
    steps /= record.spread
    typical = robust_scale(_lively(record, steps)) / 2**0.5
    if typical <= record.floor:
        return Noise(1.0)
    factors, price = None, 0.0
    if labels.max() > 0:
        lively = np.ones(record.size, dtype=bool) if record.lively is None else record.lively
        counts, sums = _root_sums(steps, lively, cuts, labels, 100 * typical)
        means = sums / np.maximum(counts, 1)
        common = np.median(
            np.repeat(means, (counts * 1000 // max(counts.sum(), 1) + 1).astype(int))
        )
        ratios = np.maximum((means / (common or 1)) ** 2, record.floor / typical)
        each = math.log(record.size) + 4
        own = (
            (counts >= BLOCK)
            & (counts * np.log(ratios) ** 2 > each)
            & (np.abs(np.log(ratios)) > 0.1)
        )
        if own.any():
            factors, price = np.where(own, ratios, 1.0), each * own.sum()
            steps /= np.repeat(factors[labels], np.diff(cuts))
    profile, profile_price = _profile(record, steps, typical)
    return Noise(1.0, profile, factors, price=price + profile_price)


def _profile(record: Record, steps: Floats, typical: float) -> tuple[Floats | None, float]:
    """The size by block, over the median one: a piecewise-constant fit to the blocks' logs."""
    blocks = record.size // BLOCK
    if blocks < 6:
        return None, 0.0
    sizes = np.sort(steps[: blocks * BLOCK].reshape(blocks, BLOCK))[:, :-3].mean(axis=1)
    known = sizes > 0
    if record.lively is not None:
        known &= record.lively[: blocks * BLOCK].reshape(blocks, BLOCK).all(axis=1)
    if known.sum() < 6:
        return None, 0.0
    place = np.arange(blocks + 1.0)
    logs = np.interp(place, place[:-1][known], np.log(np.maximum(sizes[known], record.floor)))
    scatter = max(robust_scale(np.diff(logs)) / 2**0.5, 0.28)
    price = 2 * math.log(blocks) + 4
    if _is_level((logs - logs.mean()) / scatter, price):
        return None, 0.0
    cuts = partition(Weighted(place, logs, np.full(logs.size, scatter**-2)), price, 0)
    if cuts.size == 2:
        return None, 0.0
    levels = np.repeat(block_means(logs, cuts), np.diff(cuts))
    profile = np.maximum(np.exp(levels - np.median(levels)), record.floor / typical)
    # A change of size falls inside some block, which must not be taken for a quiet one.
    return maximum_filter1d(profile, 3), (cuts.size - 2) * (price + math.log(record.size))


def _is_level(values: Floats, price: float) -> bool:
    """A quick look for a stretch whose mean is worth its cuts: one at an end, two elsewhere."""
    running, widths = np.r_[0, np.cumsum(values)], 2 ** np.arange(values.size.bit_length())
    before = np.arange(1, values.size)
    at_ends = running[1:-1] ** 2 * (1 / before + 1 / before[::-1])
    inside = max(np.abs(running[w:] - running[:-w]).max() ** 2 / w for w in widths)
    return bool(at_ends.max() < 0.9 * price and inside < 1.3 * price)


def _autoregression(values: Floats, count: int) -> tuple[Floats, float]:
    """Levinson's recursion with the order chosen by BIC, and the inflation that it implies."""
    lags = min(MOST_LAGS, values.size // 15)
    covariances = np.array([values[k:] @ values[: values.size - k] for k in range(lags + 1)])
    memory, unexplained = np.empty(0), 1.0
    best = 0.0, memory, unexplained
    for order in range(1, lags + 1):
        correlation = covariances[order] - memory @ covariances[order - 1 : 0 : -1]
        reflection = float(np.clip(correlation / (covariances[0] * unexplained), -0.999, 0.999))
        memory = np.r_[memory - reflection * memory[::-1], reflection]
        unexplained *= 1 - reflection**2
        if (cost := values.size * math.log(unexplained) + order * math.log(count)) < best[0]:
            best = cost, memory, unexplained
    _, memory, unexplained = best
    if memory.sum() > (most := max(1 - INDEPENDENT_STRETCHES / count, 0.5)):
        memory = memory * (most / memory.sum())
    # An inflation below 1 would hold only for means longer than many dwells are.
    return memory, max(unexplained / (1 - memory.sum()) ** 2, 1.0)


def _tails(errors: Floats, count: int) -> tuple[float, float]:
    """The degrees of freedom and the scale of the likeliest Student distribution."""
    scale, squares = root_mean_square(errors) or 1.0, errors**2
    best = (
        errors.size * (1 + 2 * math.log(scale) + _constant(math.inf)) - math.log(count),
        math.inf,
        scale,
    )
    if np.mean((squares / scale**2) ** 2) < 3 + 4 / math.sqrt(errors.size):
        return best[1:]
    variance = robust_scale(errors) ** 2 or scale**2
    for dof in DOFS:
        for _ in range(3):
            weights = 1 / (dof + squares / variance)
            variance = float(weights @ squares / weights.sum())
        cost = _total_loss(errors, variance**0.5, dof) + errors.size * (
            math.log(variance) + _constant(dof)
        )
        best = min(best, (cost, dof, variance**0.5))
    return best[1:]


def _constant(dof: float) -> float:
    if dof == math.inf:
        return math.log(2 * math.pi)
    return math.log(dof * math.pi) + 2 * float(gammaln(dof / 2) - gammaln((dof + 1) / 2))


@compiled
def _root_sums(
    steps: Floats, lively: np.ndarray, cuts: Integers, labels: Integers, most: float
) -> Floats:
    """By branch, the count of steps and the sum of their roots. The mean of a root is nearly as
    efficient as that of a square, and far more robust."""
    found = np.zeros((2, labels.max() + 1))
    for piece in range(labels.size):
        count, total = 0.0, 0.0
        for i in range(cuts[piece] + 1, cuts[piece + 1]):
            count += lively[i]
            total += lively[i] * np.sqrt(min(steps[i], most))
        found[0, labels[piece]] += count
        found[1, labels[piece]] += total
    return found


@compiled
def _total_loss(errors: Floats, scale: float, dof: float) -> float:
    total = 0.0
    for error in errors:
        total += loss(error / scale, dof)
    return total


@compiled
def _innovations(values: Floats, memory: Floats, clip: float) -> Floats:
    """What the past does not predict. An outlier enters that past only as far as `clip`."""
    out, past = np.empty(values.size), np.zeros(memory.size + 1)
    for i in range(values.size):
        predicted = 0.0
        for lag in range(memory.size - 1, -1, -1):
            predicted += memory[lag] * past[lag]
            past[lag + 1] = past[lag]
        out[i] = values[i] - predicted
        past[0] = predicted + min(max(out[i], -clip), clip)
    return out
