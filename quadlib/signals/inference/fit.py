"""An explanation with a path through a record, and what the filter makes of the two."""

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats
from quadlib.signals.inference.misfit import Misfit, misfits
from quadlib.signals.inference.regression import Normal, normal_equations
from quadlib.signals.kernels.kalman import Track, densities, kalman_filter, smooth
from quadlib.signals.kernels.state_space import Samples, System
from quadlib.signals.model.explanation import Explanation
from quadlib.signals.model.index_prior import Levels, Path, Steps
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.trend import LocalTrend
from quadlib.signals.record import Record, block_means

CLEAR = 100.0  # squared standard errors of a jump; steps that follow a slope have about half
LAG = 4  # samples, within which a scale has caught up
APART = 3.0  # deviations: noise cut into levels leaves them nearer than this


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
    margin: float = math.inf  # by which it beat the best fit with no jumps but sudden ones

    @property
    def form(self) -> tuple[object, ...]:
        explanation = self.explanation
        index, trend = explanation.index, explanation.trend
        return (
            type(index).__name__,
            index.branches,
            index.bursts,
            type(trend).__name__,
            trend.order if isinstance(trend, LocalTrend) else 0,
            len(trend.regimes),
            explanation.noise.law,
            bool(explanation.noise.factors_price),
            " ".join(parameter.name for _, parameter in explanation.parameters(self.record)),
            tuple(explanation.shapes.extents),
        )

    @cached_property
    def samples(self) -> Samples:
        return self.explanation.samples(self.record)

    @cached_property
    def system(self) -> System:
        return self.explanation.system(self.record, self.samples)

    @cached_property
    def track(self) -> Track:
        return kalman_filter(self.samples, self.system, self.path.entries)

    @cached_property
    def smoothed(self) -> Smoothed:
        return self.smoothed_by(self.system, self.track)

    @cached_property
    def normal(self) -> Normal:
        return normal_equations(self.record.t, self.explanation, self.path, self.system, self.track)

    @cached_property
    def flaws(self) -> list[Misfit]:
        return misfits(self.track, self.explanation.noise)

    @cached_property
    def scale(self) -> Floats:
        """Of the variances, at each sample or one for all."""
        return self.track.scale if self.explanation.innovations.reaction else np.ones(1)

    @property
    def spread(self) -> Floats:
        """The relative variance of the noise, at each sample or one for all."""
        return self.samples.spread * self.scale

    def with_foresight(self) -> "Fit":
        """The scale lags, and trusts the first samples of a loud spell too much. Where it scales
        the noise alone, this takes its largest value nearby as given."""
        if not self.explanation.innovations.reaction or self.explanation.has_trend:
            return self
        spread = self.samples.spread * maximum_filter1d(self.scale, 2 * LAG + 1)
        steady = replace(self.explanation, innovations=Innovations())
        return Fit(replace(self.record, spread=spread), steady, self.path)

    def release(self) -> None:
        """Forget the arrays that can be made again, as those of a long record are large."""
        for name in "track", "smoothed", "stays":
            vars(self).pop(name, None)

    def smoothed_by(self, system: System, track: Track) -> Smoothed:
        values, slope, curvature = smooth(
            self.record.t, system, self.path.entries, track, track.pull
        )
        values += track.signal
        if self.samples.y is not self.record.y:
            values += self.record.y - self.samples.y
        mean, prior = system.table["step_priors"][0, self.path.step_kind[self.path.cuts]].T
        curvature = np.maximum(curvature, 1e-30)
        raw = np.maximum(1 / curvature - prior, 1e-14 * prior + 1e-30)
        return Smoothed(
            values, mean + prior * slope, prior * curvature * raw, mean + slope / curvature, raw
        )

    @property
    def log_likelihood(self) -> float:
        """Along this path alone."""
        each = densities(self.samples, self.system, self.path.entries)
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
        if self.explanation.has_trend and isinstance(self.explanation.index, Steps):
            return (self.smoothed.raw_sizes**2 / self.smoothed.raw_variances)[self.jumps != 0]
        lengths, variances = self.path.lengths, self.system.variances[self.path.labels]
        if self.spread.size > 1:
            variances = variances * block_means(self.spread, self.path.bounds)
        doubts = variances * self.explanation.noise.inflation / lengths
        return (self.jumps**2 / (doubts[1:] + doubts[:-1]))[self.jumps != 0]

    @property
    def clear(self) -> bool:
        """Whether nearly every jump is plain by itself."""
        return bool(np.sum(self.evidence < CLEAR) <= 0.2 * self.evidence.size)

    @cached_property
    def doubtful(self) -> bool:
        """Whether the jumps may stand for something else: a slope, a trend or the noise."""
        index, path = self.explanation.index, self.path
        if self.clear:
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

    def marked(self, **marks: float) -> "Fit":
        """The same, with this score or margin, and with all that it has worked out."""
        vars(twin := copy(self)).update(marks)
        return twin

    def changed(self, path: Path | None = None, **parts: Any) -> "Fit":
        return Fit(self.record, replace(self.explanation, **parts), path or self.path)
