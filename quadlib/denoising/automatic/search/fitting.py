"""An explanation fitted to a record: the path and the parameters in turn, and the one score."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats, Integers
from quadlib.denoising.automatic.kernels.emission import COUNTED
from quadlib.denoising.automatic.kernels.following import Track, densities, follow, smooth
from quadlib.denoising.automatic.kernels.sweeping import sweep
from quadlib.denoising.automatic.kernels.system import Samples, System
from quadlib.denoising.automatic.model.edge import Edge
from quadlib.denoising.automatic.model.explanation import Explanation
from quadlib.denoising.automatic.model.index import Index, Levels, Path, Steps
from quadlib.denoising.automatic.model.wander import Relaxation, Sway, Walk, Wander
from quadlib.denoising.automatic.record import Record, block_means
from quadlib.denoising.automatic.search.misfit import Misfit, misfits
from quadlib.denoising.automatic.search.regression import Normal, normal_equations
from quadlib.denoising.automatic.search.tuning import tune

TUNED = 50_000  # samples, beyond which the knobs stay as an excerpt set them
CLEAR = 100.0  # squared standard errors of a jump; steps that follow a slope have about half
APART = 3.0  # deviations
MOST_ROUNDS = 8
SETTLED = 1.0  # a smaller gain in the score ends the rounds
HOPELESS = 3  # further gains like the last, beyond which a rival is out of reach
RESOLVED = 9.0  # squared standard errors between neighbouring levels, in one usual stay
FLEETING = 1.2  # samples: a branch with shorter stays on average holds outliers, and is no level


class Smoothed(NamedTuple):
    values: Floats
    sizes: Floats  # of the steps, given all the samples
    variances: Floats
    raw_sizes: Floats  # the same without their prior
    raw_variances: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """The score is -2 log likelihood, summed over all paths, plus the prices of the parts."""

    record: Record
    explanation: Explanation
    path: Path
    score: float = math.inf

    @cached_property
    def samples(self) -> Samples:
        return self.explanation.samples(self.record)

    @cached_property
    def system(self) -> System:
        return self.explanation.system(self.record, self.samples)

    @cached_property
    def track(self) -> Track:
        return follow(self.samples, self.system, self.path.stations)

    @cached_property
    def smoothed(self) -> Smoothed:
        return self.smoothed_by(self.system, self.track)

    @cached_property
    def normal(self) -> Normal:
        return normal_equations(self.record.t, self.explanation, self.path, self.system, self.track)

    @cached_property
    def flaws(self) -> list[Misfit]:
        return misfits(self.track, self.explanation.noise)

    def release(self) -> None:
        """Forget the arrays that can be made again, as those of a long record are large."""
        for name in "track", "smoothed", "stays":
            vars(self).pop(name, None)

    def smoothed_by(self, system: System, track: Track) -> Smoothed:
        values, slope, curvature = smooth(
            self.record.t, system, self.path.stations, track, track.pull
        )
        values += track.signal
        if self.samples.y is not self.record.y:
            values += self.record.y - self.samples.y
        mean, prior = system.table["kicks"][0, self.path.kick[self.path.cuts]].T
        curvature = np.maximum(curvature, 1e-30)
        raw = np.maximum(1 / curvature - prior, 1e-14 * prior + 1e-30)
        return Smoothed(
            values, mean + prior * slope, prior * curvature * raw, mean + slope / curvature, raw
        )

    @property
    def log_likelihood(self) -> float:
        """Along this path alone."""
        each = densities(self.samples, self.system, self.path.stations)
        return float(np.log(np.fmax(each, 1e-300, out=each), out=each).sum())

    @cached_property
    def stays(self) -> Floats:
        """The branch or the sum of the steps so far, at each sample."""
        if isinstance(self.explanation.index, Steps):
            return np.repeat(np.r_[0, np.cumsum(self.smoothed.sizes)], self.path.lengths)
        return self.explanation.shapes.on_branch(self.record.t, self.path.branch)

    @cached_property
    def jumps(self) -> Floats:
        if isinstance(self.explanation.index, Steps):
            return self.smoothed.sizes
        shapes, t, labels = self.explanation.shapes, self.record.t[self.path.cuts], self.path.labels
        return shapes.on_branch(t, labels[1:]) - shapes.on_branch(t, labels[:-1])

    @cached_property
    def evidence(self) -> Floats:
        """Roughly, the size of each jump in standard errors, squared. Bends are left out."""
        lengths, variances = self.path.lengths, self.system.variances[self.path.labels]
        if self.samples.spread.size > 1:
            variances = variances * block_means(self.samples.spread, self.path.bounds)
        doubts = variances * self.explanation.noise.inflation / lengths
        return (self.jumps**2 / (doubts[1:] + doubts[:-1]))[self.jumps != 0]

    @cached_property
    def doubtful(self) -> bool:
        """Whether the jumps may stand for something else: a slope, a wander or the noise."""
        index, path = self.explanation.index, self.path
        if np.sum(self.evidence < CLEAR) <= 0.2 * self.evidence.size:
            return False
        if not isinstance(index, Levels) or path.cuts.size < 20 * index.branches:
            return True
        # Brief stays on levels that are well apart and often visited are real, if they are flat.
        if np.median(self.jumps**2) < APART**2 * self.system.variances.max():
            return True
        rises = np.r_[0, self.jumps] + np.r_[self.jumps, 0]
        middles = np.repeat((path.bounds[1:] + path.bounds[:-1] - 1) / 2, path.lengths)
        ramps = np.sign(np.arange(middles.size) - middles) * np.repeat(np.sign(rises), path.lengths)
        return bool(ramps @ self.track.surprise > APART * math.sqrt(ramps @ ramps))

    @property
    def slope(self) -> float:
        """The usual size of the baseline's."""
        return root_mean_square(np.diff(self.smoothed.values - self.stays)) + 1e-12

    def changed(self, path: Path | None = None, **parts: Any) -> "Fit":
        return Fit(self.record, replace(self.explanation, **parts), path or self.path)


def scored(fit: Fit, odds: float = 1.0) -> Fit:
    """With its score, and its likeliest path."""
    record, explanation = fit.record, fit.explanation
    if explanation.index.rate or len(explanation.wander.climbs) > 1:
        chances = explanation.chances(record, odds)
        log_likelihood, stations = sweep(fit.samples, fit.system, chances)
        if not math.isfinite(log_likelihood):
            return Fit(record, explanation, fit.path)
        path = Path(stations)
    else:
        log_likelihood, path = fit.log_likelihood, fit.path
    price = explanation.price(fit.samples, path.cuts.size)
    return Fit(record, explanation, path, price - 2 * log_likelihood)


def settled(fit: Fit, rival: float = math.inf, fixed_levels: bool = False) -> Fit:
    """Learn from the path and score, in turn, while that gains and `rival` is within reach."""
    best, last = Fit(fit.record, fit.explanation, fit.path), fit.score
    for _ in range(MOST_ROUNDS):
        jumps = fit.path.cuts.size
        try:
            fit = scored(learned(fit if fixed_levels else tidied(fit)))
        except np.linalg.LinAlgError:
            break
        if not fixed_levels and (tidy := tidied(fit)) is not fit:
            fit, last = tidy, math.inf
            continue
        best, gain = min(best, fit, key=lambda each: each.score), last - fit.score
        moved = abs(fit.path.cuts.size - jumps) > 0.05 * jumps
        if last == math.inf and not moved and len(fit.explanation.wander.climbs) == 1:
            # With the path at rest, only the regression and the knobs have yet to meet.
            gain = SETTLED * (jumps > 0) + fit.explanation.shapes.price / 2
        if not gain >= SETTLED or fit.score - rival > HOPELESS * gain:
            break
        last = fit.score
    return best


def learned(fit: Fit, index: bool = True) -> Fit:
    """Every part, or all but the index, fitted to the path."""
    record, path, old = fit.record, fit.path, fit.explanation
    prior, wander, noise = old.index, old.wander.learned(path.rung, old.noise.size), old.noise
    if index and isinstance(prior, Steps):
        raw = fit.smoothed.raw_sizes, fit.smoothed.raw_variances
        prior, path = prior.with_bends(old.bends).learned(path, *raw)
    elif index and isinstance(prior, Levels):
        prior = prior.learned(path)
    regressed = prior.branches > 1 or any(old.shapes.extents)
    shapes = fit.normal.solved() if regressed else replace(old.shapes, price=0.0)
    edge = old.edge if old.edge.is_sharp else old.edge.within(path.lengths, fit.jumps)
    fit.release()
    fit = fit.changed(path, index=prior, wander=wander, shapes=shapes, edge=edge)
    if noise.by_stretch is not None:
        squares = noise.squares(record, path.branch, fit.track.surprise)
        noise = noise.for_stretches(record, squares, path.cuts)
    elif prior.branches > 1 and noise.law != COUNTED and record.sigma is None:
        squares = noise.squares(record, path.branch, fit.track.surprise)
        noise = noise.for_branches(record, path.branch, prior.branches, squares)
    fit = fit.changed(noise=noise)
    return Fit(record, tune(record, fit.explanation, path), path) if record.size <= TUNED else fit


def tidied(fit: Fit) -> Fit:
    """The nearest explanation that the model admits.

    An index must jump. Levels must recur, last for more than a sample, and be far enough apart for
    a stay on one to be told from a stay on the next: or they would only mimic outliers and noise.
    """
    old, path = fit.explanation, fit.path
    if old.index.rate and not path.cuts.size:
        return without_index(fit)
    if old.shapes.cycles and isinstance(old.wander, Sway) and old.wander.second:
        if old.wander.size < old.noise.size:  # beside a cycle, so faint a ringing is hum
            return fit.changed(path.grounded(), wander=Wander())
    if not isinstance(old.index, Levels):
        return fit
    visits = np.bincount(path.labels, minlength=old.index.branches)
    stays = np.bincount(path.labels, path.lengths, visits.size) / visits.clip(1)
    kept = stays > FLEETING
    if kept.sum() < 2:
        return without_index(fit)
    if not kept.all():  # a dropped stay joins the one before it
        owners = np.where(
            kept[path.labels], np.arange(path.labels.size), kept[path.labels].argmax()
        )
        labels = (np.cumsum(kept) - 1)[path.labels[np.maximum.accumulate(owners)]]
        return tidied(with_branches(fit, np.flatnonzero(kept), labels))
    if visits.max() == 1:
        steps = Steps.guess(fit.record, old.noise.size, old.index.rate)
        jumps = path.with_jumps(path.cuts, len(steps.kicks) - 1, 0 * path.labels)
        return without_index(fit).changed(jumps, index=steps, edge=old.edge)
    order, memory = np.argsort(old.shapes.branches[:, 0]), old.noise.memory
    gaps = np.sum(np.diff(old.shapes.branches[order], axis=0) ** 2, axis=1)
    # In noise with memory a stay says less, but its ends say more.
    samples = np.maximum(
        stays / old.noise.inflation, (1 + 1 / memory.innovation) / 2 if memory else 1
    )
    doubts = (fit.system.variances * np.mean(fit.samples.spread) / samples)[order]
    evidence = gaps / np.maximum(doubts[1:], doubts[:-1])
    if old.noise.law == COUNTED or evidence.min() > RESOLVED:
        return fit
    return tidied(joined(fit, *order[evidence.argmin() :][:2]))


def joined(fit: Fit, one: int, other: int) -> Fit:
    """With the rarer of two levels given to the other."""
    count, path = fit.explanation.index.branches, fit.path
    if count == 2:
        return without_index(fit)
    samples = np.bincount(path.labels, path.lengths, count)
    gone, kept = (one, other) if samples[one] < samples[other] else (other, one)
    labels = np.where(path.labels == gone, kept, path.labels)
    return with_branches(fit, np.delete(np.arange(count), gone), labels - (labels > gone))


def with_branches(fit: Fit, kept: Integers, labels: Integers) -> Fit:
    """With just the branches `kept`, and each stay on the one of them that `labels` names."""
    old = fit.explanation
    noise = old.noise
    if noise.by_branch is not None:
        noise = replace(noise, by_branch=noise.by_branch[kept])
    return fit.changed(
        fit.path.relabelled(labels),
        index=replace(Levels.guess(kept.size, old.index.rate), timed=old.index.timed),
        shapes=replace(old.shapes, branches=old.shapes.branches[kept]),
        noise=noise,
    )


def without_index(fit: Fit) -> Fit:
    old = fit.explanation
    wander = Wander() if isinstance(old.wander, Relaxation) else old.wander
    if isinstance(wander, Walk):
        wander = replace(wander, fresh=0.0)
    return fit.changed(
        fit.path.with_jumps(fit.path.cuts[:0], 0, [0]),
        index=Index(),
        shapes=old.shapes.with_levels(np.zeros(1)),
        wander=wander,
        edge=Edge(),
        noise=old.noise if old.noise.by_branch is None else old.noise.even(),
    )
