"""Stage 2: all that is no index, as a structural time series (Harvey 1989).

    background = level + wander + white noise

The level is a random walk whose slope is another. The slope may have a value from the start.
The wander is an autoregression of order two. A step may settle
exponentially. All the variances are continuous, and come from maximum likelihood.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from quadlib.core.checks import Floats, Integers
from quadlib.signals.channel import Channel
from quadlib.signals.kernels.kalman import (
    LEVEL,
    SLOPE,
    STATES,
    STEP,
    WANDER,
    WHITE,
    kalman_filter,
    kalman_gains,
    kalman_smoother,
)
from quadlib.signals.record import staircase

DIFFUSE = 1e4  # times the local variance: a prior that says little, and leaves eight digits


class Parameters(NamedTuple):
    """Variances, as multiples of the channel's local scale; and three shares."""

    white: float = 1.0
    level: float = 0.0
    slope: float = 0.0
    wander: float = 0.0
    first_slope: float = 0.0
    lag_one: float = 0.0  # the partial autocorrelations of the wander
    lag_two: float = 0.0
    pole: float = 0.0  # of a step, the share that is still lacking one sample later

    @property
    def dynamics(self) -> Floats:
        return np.array([self.lag_one * (1 - self.lag_two), self.lag_two, self.pole])

    @property
    def wander_variance(self) -> float:
        return self.wander / ((1 - self.lag_one**2) * (1 - self.lag_two**2))

    def scaled(self, factor: float) -> "Parameters":
        return Parameters(*[*(factor * each for each in self[:5]), *self[5:]])

    def without(self, name: str) -> "Parameters":
        if name == "wander":
            return self._replace(white=self.white + self.wander, wander=0, lag_one=0, lag_two=0)
        return self._replace(**{name: 0.0})


class Filtered(NamedTuple):
    errors: Floats  # of prediction
    weights: Floats  # one over their variance; 0 at gaps
    gains: Floats


@dataclass(frozen=True, eq=False)
class Background:
    """Of a channel, less what is `known`, with a step of free size at each of the `cuts`."""

    channel: Channel
    cuts: Integers
    parameters: Parameters = field(default_factory=Parameters)
    known: Floats | float = 0.0
    roughness: Floats | float = 1.0  # a factor on the variances of the level and its slope

    @cached_property
    def first_sizes(self) -> Floats:
        """Rough sizes of the steps, taken out first so that a huge one costs no digits."""
        cleaned = self.channel.cleaned - self.known
        return cleaned[self.cuts] - cleaned[self.cuts - 1]

    @cached_property
    def rest(self) -> Floats:
        y = self.channel.y - self.known
        start = np.atleast_1d(self.channel.cleaned - self.known)[0]
        return y - start - staircase(self.first_sizes, self.cuts, y.size)

    def variances(self, parameters: Parameters) -> Floats:
        """Of each disturbance at each sample."""
        channel, dt, cuts = self.channel, self.channel.spacings, self.cuts
        scale, rows = channel.scale, np.zeros((STATES, dt.size))
        rough = scale * dt * self.roughness
        rows[SLOPE] = parameters.slope * rough
        rows[SLOPE, 0] = parameters.first_slope * scale[0]
        # Across a gap, the changes of slope within it move the level too.
        rows[LEVEL] = (parameters.level + parameters.slope * (dt**2 - 1).clip(0) / 3) * rough
        rows[WANDER] = parameters.wander * scale
        rows[STEP, cuts] = self.step_prior
        rows[WHITE] = max(parameters.white, 1 / DIFFUSE) * scale / channel.counts + channel.excess
        return rows

    @cached_property
    def step_prior(self) -> Floats:
        scale = self.channel.scale
        return DIFFUSE * np.maximum(scale[self.cuts], scale[self.cuts - 1])

    def filter(self, parameters: Parameters) -> Filtered:
        dt, dynamics = self.channel.spacings, parameters.dynamics
        wander = parameters.wander_variance
        start = self.channel.scale[0] * np.array([DIFFUSE, wander, wander * parameters.lag_one])
        gains, weights, errors = np.empty((dt.size, STATES)), np.empty(dt.size), np.empty(dt.size)
        kalman_gains(dt, self.variances(parameters), dynamics, start, gains, weights)
        kalman_filter(self._lacking(parameters.pole)[None], dt, dynamics, gains, errors[None])
        return Filtered(errors, weights, gains)

    def _lacking(self, pole: float) -> Floats:
        """The rest, if the rough steps too take time to settle."""
        if not pole:
            return self.rest
        steps = staircase(self.first_sizes, self.cuts, self.rest.size)
        return self.rest + steps - settled(steps, pole)

    @cached_property
    def filtered(self) -> Filtered:
        return self.filter(self.parameters)

    def whitened(self, columns: Floats) -> Floats:
        """Each row as errors of prediction, of variance 1."""
        errors, (_, weights, gains) = np.empty(columns.shape), self.filtered
        kalman_filter(columns, self.channel.spacings, self.parameters.dynamics, gains, errors)
        return errors * np.sqrt(weights)

    @property
    def innovations(self) -> Floats:
        return self.filtered.errors * np.sqrt(self.filtered.weights)

    @cached_property
    def deviance(self) -> float:
        """-2 log likelihood, with a flat prior on the size of each step."""
        weights = self.filtered.weights
        volume = -np.log(weights[self.channel.lively]).sum() - np.log(self.step_prior).sum()
        return float(self.filtered.errors**2 @ weights + volume)

    @property
    def smoothed(self) -> Floats:
        """The score r and the information N, each by disturbance and sample."""
        errors, weights, gains = self.filtered
        both = np.empty((2, STATES, errors.size))
        kalman_smoother(
            errors, weights, self.channel.spacings, self.parameters.dynamics, gains, *both
        )
        return both

    @cached_property
    def of_steps(self) -> Floats:
        """The rows of `smoothed` for a step. A search keeps many backgrounds, so only these."""
        return self.smoothed[:, STEP].copy()

    @cached_property
    def disturbances(self) -> dict[int, Floats]:
        """The posterior means of those that are used."""
        variances, scores = self.variances(self.parameters), self.smoothed[0]
        variances[LEVEL, 0] += DIFFUSE * self.channel.scale[0]  # the level starts anywhere
        return {k: np.nan_to_num(variances[k] * scores[k]) for k in (LEVEL, SLOPE, WHITE)}

    @property
    def sizes(self) -> Floats:
        return self.first_sizes + self.step_prior * self.of_steps[0, self.cuts]

    @property
    def size_variances(self) -> Floats:
        prior = self.step_prior
        return prior * (1 - prior * self.of_steps[1, self.cuts]).clip(1e-15)

    @property
    def climb(self) -> Floats:
        """What the slope adds to the level."""
        slopes = np.cumsum(self.disturbances[SLOPE])
        return np.r_[0, np.cumsum(slopes[:-1] * self.channel.spacings[1:])]

    @property
    def trend(self) -> Floats:
        """The level and the steps."""
        channel = self.channel
        start = np.atleast_1d(channel.cleaned - self.known)[0]
        steps = staircase(self.sizes, self.cuts, channel.t.size)
        walk = np.cumsum(self.disturbances[LEVEL])
        return start + walk + self.climb + settled(steps, self.parameters.pole)

    @property
    def residual(self) -> Floats:
        """The wander and the white noise."""
        return self.channel.y - self.known - self.trend

    @property
    def noise(self) -> Floats:
        """The deviation of what is new in each sample."""
        own = self.parameters
        return np.sqrt(self.channel.scale * (own.white + own.wander + own.level))

    @property
    def wander(self) -> Floats:
        rest = self.residual - self.disturbances[WHITE]
        seen = self.channel.present
        return np.interp(self.channel.t, self.channel.t[seen], rest[seen])

    def at(self, rows: Integers) -> "Background":
        """On some of the samples. Where a cut is left out, the next sample takes it."""
        if rows.size == self.channel.t.size:
            return self
        cuts = np.unique(np.searchsorted(rows, self.cuts))
        known = self.known[rows] if np.ndim(self.known) else self.known  # type: ignore[index]
        cuts = cuts[(cuts > 0) & (cuts < rows.size)]
        return Background(self.channel.at(rows), cuts, self.parameters, known)


def settled(steps: Floats, pole: float) -> Floats:
    """As a sensor with this pole shows them, along the last axis."""
    if not pole:
        return steps
    start = steps[..., :1]
    return start + lfilter([1 - pole], [1, -pole], steps - start)
