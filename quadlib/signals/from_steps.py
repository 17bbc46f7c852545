"""The findings of steps. Cuts that lie on one edge become one jump."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit

from quadlib.core.checks import Floats, Integers
from quadlib.signals.background import Background
from quadlib.signals.findings import Findings
from quadlib.signals.steps import Steps

SLOWEST_EDGE = 10  # samples
TEMPERATURE = 12.0  # the odds of a step take the rest for certain; this calibrates them


def findings(steps: Steps) -> list[Findings]:
    backgrounds, count = steps.backgrounds, steps.count
    t = backgrounds[0].channel.t
    sizes = np.array([each.sizes for each in backgrounds])
    noises = np.sqrt([[each.channel.scale.mean()] for each in backgrounds])
    y = np.array([each.channel.y for each in backgrounds])
    firsts = _first_of_each_edge(steps.cuts, sizes / noises, y / noises)
    lasts = np.r_[firsts, steps.cuts.size][1:] - 1
    # The jump is at the cut that passes half of its size.
    lengths = np.linalg.norm(sizes, axis=0)
    reached = np.cumsum(lengths)
    middles = np.searchsorted(reached, (reached[firsts] - lengths[firsts] + reached[lasts]) / 2)
    cuts = steps.cuts[middles]
    widths = t[steps.cuts[lasts]] - t[steps.cuts[firsts] - 1]
    place_errors = np.sqrt(steps.places()[1][middles] + widths**2 / 12)
    chances = np.where(np.isin(steps.cuts, steps.plain), 1, expit(steps.margins / TEMPERATURE + 1))
    chances = np.maximum.reduceat(chances, firsts)
    # The whole size of a jump is measured without the samples on its edge.
    edge = int(np.max(steps.cuts[lasts] - steps.cuts[firsts], initial=0))
    marks = np.bincount(steps.cuts[firsts], None, count) - np.bincount(
        steps.cuts[lasts], None, count
    )
    whole = steps.hiding(np.cumsum(marks) > 0).with_cuts(steps.cuts[lasts]) if edge else steps
    # The cuts on a spike may add up to nothing, and are then no jump.
    kept = (whole.gains > 9) | (firsts == lasts)
    whole = whole if kept.all() else whole.with_cuts(whole.cuts[kept])
    found = []
    for fit, merged in zip(steps.fits, whole.backgrounds, strict=True):
        own = fit.background.parameters
        branches = np.r_[0, np.cumsum(merged.sizes)][:, None]
        is_seen = merged.size_variances < merged.step_prior / 2
        found.append(
            Findings(
                fit.values,
                fit.background.noise,
                fit.periodic,
                branches,
                np.arange(kept.sum() + 1),
                cuts[kept],
                np.where(is_seen, merged.sizes, np.nan),
                np.where(is_seen, _size_errors(merged, bool(fit.without)), np.nan),
                place_errors[kept],
                chances[kept],
                edge + (math.ceil(3 / (1 - own.pole)) if own.pole else 0),
            )
        )
    return found


def _size_errors(background: Background, is_flat: bool) -> Floats:
    """A slope that is too faint to be kept still biases the sizes, so its shift is added."""
    if is_flat or not background.cuts.size:
        return np.sqrt(background.size_variances)
    sloping = replace(background, parameters=background.parameters._replace(first_slope=1.0))
    shifts = (sloping.sizes - background.sizes) ** 2
    is_freer = sloping.size_variances > background.size_variances  # or else it had a slope
    return np.sqrt(background.size_variances + shifts * is_freer)


def _first_of_each_edge(cuts: Integers, sizes: Floats, y: Floats) -> Integers:
    """A stay lies on an edge if it is passed one way, and is brief: of one sample, or far briefer
    than the stays on both sides of the edge."""
    stays = np.diff(cuts, prepend=0, append=y.shape[1])
    one_way = np.r_[False, np.sum(sizes[:, 1:] * sizes[:, :-1], axis=0) > 0, False][: stays.size]
    # A stay of a few samples shows that it is no level by climbing as the steps do.
    climbs = np.sum((y[:, cuts[1:] - 1] - y[:, cuts[:-1]]) * sizes[:, 1:], axis=0)
    is_sloped = np.r_[False, climbs > np.sum(sizes[:, 1:] ** 2, axis=0) / 2, False][: stays.size]
    on_edge = one_way & ((stays <= 3) | (is_sloped & (stays <= SLOWEST_EDGE / 2)))
    on_edge[1:-1] |= stays[1:-1] == 1
    lasting = np.flatnonzero(~on_edge)
    widths = cuts[lasting[1:] - 1] - cuts[lasting[:-1]]
    flanks = np.minimum(stays[lasting[1:]], stays[lasting[:-1]])
    is_edge = (widths <= SLOWEST_EDGE) & (3 * widths <= flanks)
    on_edge[:-1] &= np.repeat(is_edge, np.diff(lasting)) | (stays[:-1] == 1)
    return np.flatnonzero(~on_edge[:-1])
