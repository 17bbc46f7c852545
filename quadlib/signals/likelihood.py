"""The parameters of a background, by maximum likelihood."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.background import Background, Parameters
from quadlib.signals.record import EXCERPT, excerpt

# The optional parts, each with its count of parameters. A pole is a freedom for every step.
# A random walk counts less than one, as it is what real records do.
PARTS = {"slope": 1, "level": 0.7, "wander": 1.3, "first_slope": 1, "lag_two": 1, "pole": 2}
# The ranges of the shares. A positive lag two would only imitate white noise beside the wander.
NEARLY_ONE = 0.999
SHARES = {
    "lag_one": (-NEARLY_ONE, NEARLY_ONE),
    "lag_two": (-NEARLY_ONE, -1e-9),
    "pole": (1e-9, 0.97),
}
FIRST_SHARES = 0.5, 0.85  # of a brief and of a long memory
CONVERGED = 0.1  # a gain in -2 log likelihood that no decision turns on
ROUNDS = 12


class Trial(NamedTuple):
    deviance: float
    parameters: Parameters  # at their best common factor
    errors: Floats
    weights: Floats

    @property
    def score(self) -> float:
        return self.deviance + penalty(self.parameters, self.errors.size)


def penalty(parameters: Parameters, count: int) -> float:
    """That of the BIC; but less in a short record, which mostly has more than it can prove."""
    parts = sum(each for name, each in PARTS.items() if getattr(parameters, name))
    return parts * min(math.log(min(count, EXCERPT)), math.sqrt(count) / 3 + 0.5)


def fitted(background: Background, without: Sequence[str] = ()) -> Background:
    """Each part is tried on a coarse grid, and all are then refined and made to pay their way."""
    part = background.at(excerpt(background.channel.t.size))
    best = _scoring(part, _scanned(part, background.parameters, without), without)
    if not background.channel.sigma and (best.parameters.level or best.parameters.slope):
        # A trend that is fitted first may take up a wander, so the other order is tried too.
        first = _scoring(
            part, _trial(part, Parameters(white=0.5, wander=1.0, lag_one=0.5)), without
        )
        other = _scoring(part, _scanned(part, first.parameters, without), without)
        best = min(best, other, key=lambda trial: trial.score)
    for name in reversed(PARTS):
        if getattr(best.parameters, name):
            trial = _trial(part, best.parameters.without(name))
            if best.score < trial.score < best.score + 2 * math.log(EXCERPT):
                trial = _scoring(part, trial, without)
            best = min(best, trial, key=lambda each: each.score)
    return replace(background, parameters=best.parameters)


def refined(background: Background) -> Background:
    """With the parts that it has."""
    part = background.at(excerpt(background.channel.t.size))
    best = _scoring(part, _trial(part, background.parameters), ())
    return replace(background, parameters=best.parameters)


def _trial(background: Background, parameters: Parameters) -> Trial:
    """-2 log L = Σ v²/(s F) + log(s F), at the common factor s that makes it least."""
    errors, weights, _ = background.filter(parameters)
    channel, squares = background.channel, float(errors**2 @ weights)
    freedom = max(int(channel.lively.sum()) - background.cuts.size - 1, 1)
    # The floor keeps a record that is fitted exactly from an infinite likelihood.
    least = 1e-2 / (parameters.white + parameters.wander + parameters.level + parameters.slope)
    factor = 1.0 if channel.sigma else max(squares / freedom, least)
    volume = freedom * math.log(factor) - np.log(weights[channel.lively]).sum()
    return Trial(squares / factor + volume, parameters.scaled(factor), errors, weights / factor)


def _scanned(background: Background, start: Parameters, without: Sequence[str]) -> Trial:
    if background.channel.sigma:
        start = start._replace(white=1.0)
    best = _trial(background, start)
    for name in PARTS:
        if name not in without:
            grid = _grid(background, best.parameters, name)
            trials = [_trial(background, best.parameters._replace(**each)) for each in grid]
            best = min(
                [best, *trials],
                key=lambda each: each.deviance + CONVERGED * (each.score - each.deviance),
            )
    return best


def _grid(background: Background, now: Parameters, name: str) -> Iterator[dict[str, float]]:
    """Values at which the part would just show within a sample, the whole record, or between."""
    noise, span = now.white + now.wander, np.ptp(background.channel.t) + 1
    if name == "wander":
        yield from (
            {name: now.white / 2, "lag_one": each} for each in FIRST_SHARES if not now.wander
        )
    elif name == "lag_two":
        yield from ({name: each - 1} for each in FIRST_SHARES if now.wander and not now.lag_two)
    elif name == "pole":
        yield from ({name: each} for each in (0.2, *FIRST_SHARES) if background.cuts.size)
    else:
        times = np.geomspace(0.5, span / 4, 5)
        yield from ({name: noise / time ** (4 if name == "slope" else 2)} for time in times)


def _scoring(background: Background, best: Trial, without: Sequence[str]) -> Trial:
    """Fisher's scoring, in the logarithms of the variances and the artanh of the shares."""
    held = {*without, "white"} if background.channel.sigma else set(without)
    names = [name for name, value in best.parameters._asdict().items() if value]
    names = [name for name in names if name not in held]
    seen = background.channel.lively
    for _ in range(ROUNDS if len(names) > 1 or held else 0):
        nudge = 1e-4
        nudged = [_trial(background, _moved(best.parameters, [name], [nudge])) for name in names]
        if not nudged:
            break
        gradient = np.array([each.deviance - best.deviance for each in nudged]) / nudge
        # The information is Σ dv dvᵀ / F + d log F d log Fᵀ / 2.
        errors = np.array([each.errors - best.errors for each in nudged]) * np.sqrt(best.weights)
        logs = np.log([each.weights[seen] / best.weights[seen] for each in nudged])
        information = (errors @ errors.T + logs @ logs.T / 2) / nudge**2
        step = -np.linalg.solve(information + 1e-2 * np.eye(len(names)), gradient / 2)
        for length in 1, 0.5**2, 0.5**4:
            trial = _trial(background, _moved(best.parameters, names, length * step.clip(-2, 2)))
            if trial.deviance < best.deviance:
                break
        gain, best = best.deviance - trial.deviance, min(best, trial, key=lambda t: t.deviance)
        if gain < CONVERGED:
            break
    return best


def _moved(parameters: Parameters, names: Sequence[str], steps: Sequence[float]) -> Parameters:
    values = {}
    for name, step in zip(names, steps, strict=True):
        value = getattr(parameters, name)
        if name in SHARES:
            least, most = SHARES[name]
            values[name] = min(max(math.tanh(math.atanh(value) + step), least), most)
        else:
            values[name] = value * math.exp(step)
    return parameters._replace(**values)
