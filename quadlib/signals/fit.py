"""One channel along an index: its cycles and other regressors, on its background."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from quadlib.core.checks import Floats, Integers
from quadlib.signals import likelihood
from quadlib.signals.background import Background, Parameters
from quadlib.signals.cycles import Cycles, strongest_line
from quadlib.signals.record import excerpt
from quadlib.signals.regression import Regression, regress
from quadlib.signals.roughness import adapted

MOST_LINES = 4
LONGEST_MEMORY = 30.0  # samples, within which noise forgets itself
MEMORIES = 60.0  # in a record: with fewer, a wander is more likely signal than noise
FLOOR = 0.2  # of the wander's innovations: a lower floor may be only a flaw of the autoregression


@dataclass(frozen=True, eq=False)
class Fit:
    background: Background
    cycles: Cycles
    without: Sequence[str] = ()  # the parts of the background that the user has ruled out
    others: Sequence[tuple[int, Floats]] = ()  # more regressors, each with its group; see `regress`
    regression: Regression = field(default_factory=Regression.none)
    roughness_penalty: float = 0.0

    @property
    def score(self) -> float:
        """-2 log likelihood given the index, and the penalties of the other parts."""
        background = self.background
        penalty = (
            likelihood.penalty(background.parameters, background.channel.t.size)
            + background.channel.penalty
        )
        return background.deviance + penalty + self.roughness_penalty + self.regression.penalty

    def with_cuts(self, cuts: Integers) -> "Fit":
        return replace(self, background=replace(self.background, cuts=cuts))

    def learned(self, without: Sequence[str] = ()) -> "Fit":
        """The coefficients and the background's parameters, each given the other."""
        fit = self.regressed()
        background = replace(fit.background, roughness=1.0)
        background = likelihood.fitted(background, [*self.without, *without])
        return replace(fit, background=background, roughness_penalty=0.0).regressed()

    def with_cycles(self) -> "Fit":
        """Each line must gain what it takes to state a frequency."""
        best, channel = self.learned(), self.background.channel
        for _ in range(MOST_LINES):
            rest = best.background.rest - channel.y + channel.cleaned
            if (line := strongest_line(channel.t, rest, best.cycles)) is None:
                break
            # The background may have taken up the cycle, so it starts afresh.
            fresh = replace(best.background, parameters=Parameters(level=0.1))
            trial = replace(best, cycles=best.cycles.plus(line), background=fresh).learned()
            if trial.score + 2 * math.log(channel.t.size) > best.score:
                break
            best = trial
        return best

    def without_cycles(self) -> "Fit":
        return Fit(replace(self.background, known=0.0), Cycles(self.cycles.span), self.without)

    def adapted(self) -> "Fit":
        """With a roughness that varies, if that pays. It may explain what passed for loud noise."""
        starts, channel = [self.background], self.background.channel
        if self.background.parameters.slope and np.ptp(channel.scale):
            starts.append(replace(self.background, channel=channel.even()))
        fits = [
            replace(self, background=b, roughness_penalty=cost) for b, cost in map(adapted, starts)
        ]
        return min([self, *fits], key=lambda fit: fit.score)

    def regressed(self) -> "Fit":
        if not (self.others or self.cycles.frequencies):
            return self
        groups = np.array([group for group, _ in self.others], np.intp)
        t = self.background.channel.t
        columns = np.vstack([*(column for _, column in self.others), self.cycles.columns(t)])
        groups = np.r_[
            groups, self.cycles.groups + (self.cycles.groups > 0) * groups.max(initial=0)
        ]
        regression = regress(self.background, columns, groups)
        background = replace(self.background, known=regression.coefficients @ columns)
        return replace(self, background=background, regression=regression)

    @property
    def periodic(self) -> Cycles:
        return self.cycles._replace(coefficients=self.regression.coefficients[len(self.others) :])

    @cached_property
    def values(self) -> Floats:
        """A wander is signal if it stands on a floor of white noise, or lasts long. Else it is the
        noise's memory. The two answers are averaged by their odds."""
        background = self.background
        own, values = background.parameters, background.known + background.trend
        if not own.wander or self.without:
            return values
        floorless = own._replace(white=0.0, wander=own.wander + own.white)
        memory = likelihood.refined(replace(background, parameters=floorless))
        count = excerpt(values.size).size
        length = 1 / (1 - np.abs(np.roots([1, *-memory.parameters.dynamics[:2]])).max())
        log_odds = 3 * math.log(length / min(LONGEST_MEMORY, count / MEMORIES))
        if own.white > FLOOR * own.wander:
            log_odds += (memory.deviance - background.deviance) / 2 * count / values.size
        share = 1.0 if background.channel.sigma else expit(log_odds).round(2)
        return share * (values + background.wander) + (1 - share) * (memory.known + memory.trend)
