"""The parameters of an explanation, by maximum likelihood along one path."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.kernels.kalman import densities
from quadlib.signals.model.explanation import Explanation
from quadlib.signals.model.index_prior import Path
from quadlib.signals.record import Record

NUDGE = 1e-3  # for finite differences
STRIDE = 2.0  # the most that a parameter moves in one trial, on its own scale
ENOUGH = 0.15  # of log likelihood: a smaller gain changes no choice
MOST_STEPS = 8


def tune(record: Record, explanation: Explanation, path: Path) -> Explanation:
    """Newton's method, with the curvature taken from the scatter of the samples' own gradients
    (Berndt, Hall, Hall and Hausman). Far from the top that steps short, so steps are doubled."""
    parameters, samples = explanation.parameters(record), explanation.samples(record)
    if not parameters:
        return explanation
    low, high = np.array(
        [
            [parameter.warp(parameter.low), parameter.warp(parameter.high)]
            for _, parameter in parameters
        ]
    ).T

    def turned(point: Floats) -> Explanation:
        changes: dict[str, dict[str, float]] = {part: {} for part, _ in parameters}
        for (part, parameter), value in zip(parameters, point.tolist(), strict=True):
            changes[part][parameter.name] = parameter.unwarp(value)
        parts = {part: replace(getattr(explanation, part), **new) for part, new in changes.items()}
        return replace(explanation, **parts)

    def logs(point: Floats) -> Floats:
        system = turned(point).system(record, samples)
        return np.log(np.fmax(densities(samples, system, path.entries), 1e-300))

    given = [getattr(getattr(explanation, part), parameter.name) for part, parameter in parameters]
    point = np.array(
        [
            k.warp(min(max(value, k.low), k.high))
            for value, (_, k) in zip(given, parameters, strict=True)
        ]
    )
    here = logs(point)
    for _ in range(MOST_STEPS):
        slopes = np.array([logs(point + nudge) - here for nudge in NUDGE * np.eye(point.size)])
        slopes /= NUDGE
        gradient = slopes.sum(axis=1)
        slopes[((point <= low) & (gradient < 0)) | ((point >= high) & (gradient > 0))] = 0
        gradient = slopes.sum(axis=1)
        slopes -= slopes.mean(axis=1, keepdims=True)
        curvature = slopes @ slopes.T
        curvature += np.diag(np.abs(gradient) / STRIDE / 2 + 1e-9 * curvature.diagonal() + 1e-2)
        step = np.linalg.solve(curvature, gradient)
        if (promised := step @ gradient / 2) < ENOUGH:
            break
        step /= max(np.abs(step).max() / STRIDE, 1)
        before, origin = here.sum(), point
        for length in (1.0, 2.0, 4.0, 8.0, 16.0):
            trial = np.clip(origin + length * step, low, high)
            if (there := logs(trial)).sum() <= here.sum():
                break
            point, here = trial, there
            if here.sum() - before < 1.3 * length * promised:  # the parabola's top is near
                break
        for length in (0.3, 0.05) if point is origin else ():
            trial = np.clip(origin + length * step, low, high)
            if (there := logs(trial)).sum() > before:
                point, here = trial, there
                break
        if here.sum() - before < 3 * ENOUGH:
            break
    return turned(point)
