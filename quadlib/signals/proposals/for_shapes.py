"""Proposals for the polynomials and the cycles."""

import math
from dataclasses import replace

import numpy as np

from quadlib.signals.inference.fit import Fit
from quadlib.signals.kernels.emission import COUNTED
from quadlib.signals.model.index_prior import Levels
from quadlib.signals.model.innovations import Innovations
from quadlib.signals.model.shapes import CYCLE, DRIFT, OWN, Cycle
from quadlib.signals.model.trend import LocalTrend, Trend
from quadlib.signals.proposals import Proposals
from quadlib.signals.proposals.spectrum import MOST_HARMONICS, strongest_line
from quadlib.signals.record import lag_one

MOST_DEGREE, MOST_OWN_DEGREE = 14, 6  # of the drift and of a branch; past that, a trend is better
MOST_BENT = 8  # branches with polynomials of their own, each of which widens the regression
MOST_CYCLES = 4  # a day, a week, a year and the moon


def polynomials(fit: Fit) -> Proposals:
    """Polynomials of the degrees that pay, beside the trend or in its place."""
    old = fit.explanation
    # What is left of a count once a drift is taken from it is no count.
    degree = min(MOST_DEGREE, fit.record.size // 6) * (old.noise.law != COUNTED)
    own = (
        min(MOST_OWN_DEGREE, fit.path.cuts.size // 4) if 1 < old.index.branches <= MOST_BENT else 0
    )
    if fit.record.degree is not None:
        degree, own = min(degree, fit.record.degree), min(own, fit.record.degree)
    smooth = isinstance(old.trend, LocalTrend) and old.trend.order > 1
    yield from _reshaped("degrees", fit, {DRIFT: 0 if smooth else degree, OWN: own})
    if old.has_trend and (old.carry < 0.9 or fit.path.cuts.size):
        shapes = old.shapes
        if isinstance(old.index, Levels):
            offset = np.mean(fit.smoothed.values - fit.stays)
            shapes = replace(
                shapes, branches=shapes.branches + offset * np.eye(1, shapes.branches.shape[1])
            )
        path = fit.path.in_one_regime()
        still = fit.changed(path, trend=Trend(), shapes=shapes)
        yield from _reshaped("no trend", still, {DRIFT: degree, OWN: own}, always=True)
        if old.noise.law != COUNTED:
            rest = fit.samples.y - fit.stays
            rest -= rest.mean()
            first = float(np.clip(lag_one(rest), 0, 0.9))
            size = fit.record.sigma or max(float(rest.std()), fit.record.floor)
            noise = replace(old.noise, size=size, first=first, second=None)
            yield "trend as memory", still.changed(noise=noise)


def cycles(fit: Fit) -> Proposals:
    record, old = fit.record, fit.explanation
    shapes = old.shapes
    if old.noise.law == COUNTED:
        return
    if shapes.cycles:
        limits = {CYCLE + k: _harmonics(cycle.frequency) for k, cycle in enumerate(shapes.cycles)}
        yield from _reshaped("harmonics", fit, limits)
    if len(shapes.cycles) == MOST_CYCLES or record.degree is not None:
        return
    if record.whole is None:
        frequency = strongest_line(record.t, fit.samples.y - fit.stays)
    else:  # the gaps of an excerpt would give every line aliases
        whole = record.whole
        frequency = strongest_line(whole.t, whole.y - shapes.periodic(whole.t))
    if frequency is None:
        return
    if old.has_trend or old.index.rate or shapes.cycles:
        yield from _with_cycle(fit, frequency)
    if not shapes.cycles and (old.has_trend or not old.index.rate):
        yield from _with_cycle(_on_local_level(fit), frequency)


def _on_local_level(fit: Fit) -> Fit:
    """It takes up the jumps that are yet to be found, but is too slow to take up a cycle."""
    size = fit.record.roughness
    noise = replace(fit.explanation.noise, size=size, first=None, second=None)
    parts = {"trend": LocalTrend(1, size**2 / 10), "noise": noise, "innovations": Innovations()}
    return fit.changed(fit.path.in_one_regime(), **parts)


def with_given_cycle(fit: Fit, period: float) -> Fit:
    old, frequency = fit.explanation, 2 * math.pi / period
    shapes = replace(old.shapes, cycles=(Cycle(frequency, np.zeros(1, complex), given=True),))
    beside = _on_local_level(fit.changed(shapes=shapes))
    for _, trial in _reshaped("period", beside, {CYCLE: _harmonics(frequency)}, always=True):
        shapes = trial.explanation.shapes
    record = replace(fit.record, y=fit.record.y - shapes.periodic(fit.record.t))
    return fit.changed(shapes=shapes, noise=replace(old.noise, size=record.roughness))


def _with_cycle(fit: Fit, frequency: float) -> Proposals:
    old, shapes = fit.explanation, fit.explanation.shapes
    added = replace(shapes, cycles=(*shapes.cycles, Cycle(frequency, np.zeros(1, complex))))
    limits = {CYCLE + len(shapes.cycles): _harmonics(frequency)}
    for name, trial in _reshaped("cycle", fit.changed(shapes=added), limits, always=True):
        found = trial.explanation.shapes.cycles[len(shapes.cycles) :]
        # Beside the main cycle, lines that are lost in the noise are hum, and are left there.
        if found and (not shapes.cycles or np.abs(found[0].amplitudes).max() > old.noise.size):
            yield f"{name} {frequency:.3g}", trial


def _harmonics(frequency: float) -> int:
    return max(min(MOST_HARMONICS, int(1.01 * math.pi / frequency)), 1)


def _reshaped(name: str, fit: Fit, limits: dict[int, int], always: bool = False) -> Proposals:
    """The best degrees and harmonics within `limits`, if they differ from those in use."""
    explanation = fit.explanation
    extents = explanation.shapes.extents
    wide = [limits.get(group, extent) for group, extent in enumerate(extents)]
    wide = np.maximum(wide, extents).tolist()
    # Outliers are judged anew once the shapes fit; until then, any sample might look like one.
    noise = replace(explanation.noise, outliers=0.0) if always else explanation.noise
    judged = (
        fit.changed(noise=noise, innovations=Innovations())
        if always and not explanation.has_trend
        else fit.changed(noise=noise)
    )
    try:
        normal = judged.changed(shapes=explanation.shapes.resized(wide)).normal
        best, _ = normal.best_extents()
        if always or best != extents:
            trial = judged.changed(shapes=explanation.shapes.resized(best))
            yield f"{name} {best}", fit.changed(shapes=trial.normal.solved())
    except np.linalg.LinAlgError:
        return
