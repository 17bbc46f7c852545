"""Stage 3: steps to new levels, each judged by generalised least squares against the background.

This is intervention analysis (Box and Tiao 1975). A step's gain is z², for its size over its
standard error; for several channels it is zᵀ R⁻¹ z, where R is the correlation of their noises.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.background import Background
from quadlib.signals.channel import OUTLYING
from quadlib.signals.fit import Fit
from quadlib.signals.kernels.partition import partition
from quadlib.signals.plain_jumps import LONGEST_EDGE
from quadlib.signals.record import excerpt, per_sample, run_bounds
from quadlib.signals.roughness import SLOW, WINDOW_PENALTY
from quadlib.signals.step_prior import step_penalties

ROUNDS = 4  # of the background and the steps, each given the other
PROPOSAL = 12.0  # the penalty of a proposed cut; noise alone passes it every few hundred samples


@dataclass(frozen=True, eq=False)
class Steps:
    """The fits of all the channels, which share their cuts."""

    fits: tuple[Fit, ...]
    plain: Integers  # the cuts of stage 1, which stay
    eagerness: float = 0.0  # what the user's sensitivity takes off each penalty
    is_strict: bool = True  # whether a step must also stand out of the noise of single samples

    @property
    def cuts(self) -> Integers:
        return self.fits[0].background.cuts

    @property
    def backgrounds(self) -> list[Background]:
        return [fit.background for fit in self.fits]

    @property
    def count(self) -> int:
        return self.fits[0].background.channel.t.size

    def with_cuts(self, cuts: Integers) -> "Steps":
        return replace(self, fits=tuple(fit.with_cuts(cuts) for fit in self.fits))

    def hiding(self, hidden: np.ndarray) -> "Steps":
        """With these samples as gaps."""
        fits = []
        for fit in self.fits:
            old, shown = fit.background.channel, np.flatnonzero(~hidden)
            y, cleaned = (
                np.interp(old.t, old.t[shown], each[shown]) for each in (old.y, old.cleaned)
            )
            excess = np.where(hidden, np.nan, old.excess)
            channel = replace(old, y=y, cleaned=cleaned, excess=excess, lively=old.lively & ~hidden)
            fits.append(replace(fit, background=replace(fit.background, channel=channel)))
        return replace(self, fits=tuple(fits))

    @cached_property
    def whitening(self) -> np.ndarray:
        """W, with Wᵀ W = R⁻¹."""
        rows = excerpt(self.count)
        z = np.array([each.innovations[rows] for each in self.backgrounds]).clip(
            -OUTLYING, OUTLYING
        )
        z /= np.linalg.norm(z, axis=1, keepdims=True) + 1e-300
        # Channels that are copies of each other would make R singular.
        correlations = np.where(np.eye(len(z)), 1, 0.99 * z @ z.T)
        return np.linalg.inv(np.linalg.cholesky(correlations))

    def squared(self, z: list[Floats]) -> Floats:
        return np.sum((self.whitening @ z) ** 2, axis=0)

    def penalties(self, cuts: Integers, sizes: Floats, variances: Floats, count: int) -> Floats:
        is_plain = np.isin(cuts, self.plain)
        own = step_penalties(
            self.backgrounds, cuts, sizes, variances, count, is_plain, self.is_strict
        )
        return own - self.eagerness

    @cached_property
    def own_penalties(self) -> Floats:
        sizes, variances = np.stack([(b.sizes, b.size_variances) for b in self.backgrounds], 1)
        return self.penalties(self.cuts, sizes, variances, self.cuts.size)

    @cached_property
    def gains(self) -> Floats:
        return self.squared(
            [each.sizes / np.sqrt(each.size_variances) for each in self.backgrounds]
        )

    @property
    def margins(self) -> Floats:
        """Twice the log odds of each step, given the others."""
        return self.gains - self.own_penalties

    @cached_property
    def score(self) -> float:
        # The penalties hold the Occam factors, so those of the flat priors are taken out.
        volume = sum(np.log(each.size_variances).sum() for each in self.backgrounds)
        return sum(fit.score for fit in self.fits) + volume + self.own_penalties.sum()

    def pruned(self) -> "Steps":
        """The weakest of neighbouring steps goes first, as that may strengthen the others."""
        steps = self
        while True:
            margins, ways = steps.margins.copy(), np.sign(steps.backgrounds[0].sizes)
            # What returns within two samples is a spike, however large.
            spikes = np.flatnonzero((np.diff(steps.cuts) <= 2) & (ways[1:] != ways[:-1]))
            margins[spikes + (margins[spikes + 1] < margins[spikes])] = -np.inf
            # An end of the record must show a level for as long as an edge takes.
            least = min(
                LONGEST_EDGE / (1 - steps.backgrounds[0].parameters.pole), self.count / LONGEST_EDGE
            )
            margins[np.minimum(steps.cuts, self.count - steps.cuts) < least] = -np.inf
            margins[np.isin(steps.cuts, self.plain)] = np.inf
            beside = np.r_[np.inf, margins, np.inf]
            weak = (margins < 0) & (margins < beside[:-2]) & (margins <= beside[2:])
            if not weak.any():
                return steps
            steps = steps.with_cuts(steps.cuts[~weak])

    def extended(self) -> "Steps":
        """With one more step in each stay that shows one."""
        squares, sizes, variances = self._profile()
        cuts = _best_places(squares, np.r_[0, self.cuts])
        cuts = cuts[squares[cuts] > 0]
        penalties = self.penalties(cuts, sizes[:, cuts], variances[:, cuts], self.cuts.size + 1)
        cuts = cuts[squares[cuts] > penalties]
        return self.with_cuts(np.union1d(self.cuts, cuts)) if cuts.size else self

    def _profile(self) -> tuple[Floats, Floats, Floats]:
        """The gain of one more step at each sample; and its size and variance by channel."""
        scores, information = np.stack([each.of_steps for each in self.backgrounds], 1)
        information = information.clip(1e-30)
        squares = self.squared(list(scores / np.sqrt(information)))
        squares[np.r_[0, self.cuts]] = 0
        return squares, scores / information, 1 / information

    def places(self) -> tuple[Integers, Floats]:
        """The median of each cut's posterior between its neighbours, and its variance in t.

        Every second cut is taken out at a time. The slopes are held, or they would fill in.
        """
        cuts, spreads = self.cuts.copy(), np.zeros(self.cuts.size)
        t = self.backgrounds[0].channel.t
        middles = np.r_[t[0], t[1:] / 2 + t[:-1] / 2]
        held = replace(
            self, fits=tuple(replace(f, background=_held(f.background)) for f in self.fits)
        )
        for parity in range(min(2, cuts.size)):
            moving = np.arange(parity, cuts.size, 2)
            others = np.delete(cuts, moving)
            squares = held.with_cuts(others)._profile()[0]
            starts = np.r_[0, others]
            peaks = per_sample(np.maximum.reduceat(squares, starts), others, t.size)
            chances = np.exp((squares - peaks) / 2) * (squares > 0) + 1e-12
            chances /= per_sample(np.add.reduceat(chances, starts), others, t.size)
            stays = np.searchsorted(others, cuts[moving])
            medians = np.searchsorted(np.cumsum(chances), stays + 0.5)
            ends = np.r_[others, t.size][stays]
            medians = medians.clip(starts[stays] + 1, ends - 1)
            cuts[moving] = np.where(np.isin(cuts[moving], self.plain), cuts[moving], medians)
            centres = np.zeros(starts.size)
            centres[stays] = middles[cuts[moving]]
            misses = middles - per_sample(centres, others, t.size)
            spreads[moving] = np.add.reduceat(chances * misses**2, starts)[stays]
        return cuts, spreads

    def relearned(self, without: Sequence[str] = ()) -> "Steps":
        return replace(self, fits=tuple(fit.learned(without) for fit in self.fits))

    def settled(self, without: Sequence[str] = (), is_learned: bool = False) -> "Steps":
        """The background and the steps, each given the other, until the steps stay."""
        steps = self
        for turn in range(ROUNDS):
            before = steps.cuts
            if turn or not is_learned:
                steps = steps.relearned(without)
            steps = steps.improved()
            if abs(steps.cuts.size - before.size) <= before.size / 50:
                break
        return steps

    def adapted(self) -> "Steps":
        """With a roughness that varies. This comes last, as it could imitate any step.

        So it is tried only in place of the steps that may be a ramp.
        """
        trials = [self]
        if (on_ramps := self._on_ramps).any():
            trials.append(self.with_cuts(self.cuts[~on_ramps]).relearned())
        trials = [replace(each, fits=tuple(fit.adapted() for fit in each.fits)) for each in trials]
        # Each step gains a little from what a smooth ramp leaves, and so needs a margin.
        trials = [each.pruned() for each in trials]
        return min(trials, key=lambda each: each.score + WINDOW_PENALTY * each.cuts.size)

    @property
    def _on_ramps(self) -> np.ndarray:
        """Faint steps that settle slowly, or go one way between stays longer than their run."""
        own = self.backgrounds[0]
        if not self.cuts.size:
            return np.zeros(0, bool)
        runs, bounds = run_bounds(own.sizes > 0), np.r_[0, self.cuts, self.count]
        widths, stays = bounds[runs[1:]] - bounds[runs[:-1] + 1], np.diff(bounds)
        is_ramp = (widths > 0) & (np.minimum(stays[runs[:-1]], stays[runs[1:]]) > 2 * widths)
        is_slow = own.parameters.pole > SLOW
        return (np.repeat(is_ramp, np.diff(runs)) | is_slow) & ~np.isin(self.cuts, self.plain)

    def improved(self) -> "Steps":
        steps = self.pruned().extended()
        if steps.cuts.size > self.plain.size:
            steps = steps.with_cuts(steps.places()[0])
        return steps.pruned()

    def strong(self) -> "Steps":
        """Only the steps that pass the strict test. The baseline then takes up the others."""
        strong = replace(self, is_strict=True).pruned()
        return replace(strong.relearned(), is_strict=False).pruned()

    def proposed(self) -> "Steps":
        """Cut wherever constants on a flat baseline would gain, which is far too often."""
        y, weights = [], []
        for background in self.backgrounds:
            channel = background.channel
            y.append(channel.cleaned - background.known)
            weights.append(channel.present * channel.counts / channel.scale)
        penalty = min(PROPOSAL, 3 * math.log(self.count)) + 2 * (len(y) - 1)
        cuts = np.union1d(partition(np.array(y), np.array(weights), penalty), self.plain)
        fits = [
            replace(fit, background=Background(fit.background.channel, cuts)) for fit in self.fits
        ]
        return replace(self, fits=tuple(fits), is_strict=False)


def _held(background: Background) -> Background:
    parameters = background.parameters._replace(slope=0, first_slope=0)
    return replace(background, parameters=parameters, known=background.known + background.climb)


def _best_places(values: Floats, starts: Integers) -> Integers:
    """Where each stretch has its first largest value."""
    peaks = per_sample(np.maximum.reduceat(values, starts), starts[1:], values.size)
    places = np.flatnonzero(values == peaks)
    return places[np.searchsorted(places, starts)]
