"""Samples without noise. Every gap would be significant, so they are followed, not tested."""

from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from quadlib.core.basis import root_mean_square
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.scale import robust_scale
from quadlib.core.denoising.signal import Signal
from quadlib.core.index import IndexFunction
from quadlib.core.relation import Relation
from quadlib.core.representation import Representation
from quadlib.signals.dwelling import lasting
from quadlib.signals.findings import Findings
from quadlib.signals.known import Known
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.detector import INSTANT
from quadlib.signals.levels.learning import converged
from quadlib.signals.levels.rates import estimate
from quadlib.signals.levels.starts import MOST_LEVELS
from quadlib.signals.levels.traces import Traces
from quadlib.signals.rates import Rates
from quadlib.signals.record import (
    FLICKER,
    RESOLUTION,
    Record,
    Samples,
    excerpt,
    flickers,
    run_bounds,
    typical_spacing,
)

FLAT_RUN = 8  # this many equal values in a row say nothing of the rest
TOLERANCE = 10 * RESOLUTION
VISIBLE = 1e-3  # of the range: a smaller step is a ripple
SOLVER_ERROR = 3e-4  # of the range: the roughness that a numerical solution may have


def exact_steps(signal: Signal, samples: Samples, known: Known) -> Denoised | None:
    """Readings that hold still are their own levels, unless the user's word rules that out."""
    x, y = samples.x, samples.means[0]
    if np.ptp(y) and (known.sigma or known.period or flickers(y)):
        return None
    values, labels = np.unique(y, return_inverse=True)
    if values.size > (known.levels or np.inf):
        return None
    index = IndexFunction.from_labels(x, labels)
    if known.min_dwell:
        edges, stays = np.r_[signal.domain[0], index.breakpoints, signal.domain[1]], index.branches
        levels = (values[stays] - values[0])[:, None] / (np.ptp(values) or 1)
        kept, owners = lasting(edges, levels, np.ones(levels.shape), stays, known.min_dwell)
        used, stays = np.unique(stays[owners], return_inverse=True)
        values, index = values[used], IndexFunction(index.breakpoints[kept], stays)
        labels = index(x)
    relations = [Relation.polynomial([value], signal.domain) for value in values]
    model = Representation(relations, index, signal.domain, origin=signal.origin)
    after = np.searchsorted(x, model.jumps)
    estimates = {
        "place_error": (x[after] - x[after - 1]) / 12**0.5,
        "size_error": np.zeros(after.size),
        "probability": np.ones(after.size),
    }
    sigma = known.sigma or root_mean_square(signal.y - model(signal.x))
    return Denoised(
        signal, model, sigma, estimates=estimates, find_rates=partial(_rates, x, labels)
    )


def _rates(x: Floats, branch: Integers) -> Rates:
    count = int(branch.max()) + 1
    if not 1 < count <= min(run_bounds(branch).size - 2, MOST_LEVELS):
        return Rates.none()
    spacing, y = typical_spacing(np.diff(x)), branch[None].astype(float)
    traces = Traces.joined([(x - x[0]) / spacing], [y], 0)
    levels = np.arange(count, dtype=float)[:, None, None]
    chain = Chain(
        traces, Chain.guess(traces, levels, y, INSTANT).shared, levels, np.array([[VISIBLE]]), 0 * y
    )
    return estimate(converged(chain), spacing)


def is_computed(y: Floats) -> bool:
    """Differences of noise grow with their order; those of a computed curve shrink."""
    y = y[excerpt(y.size)]
    lengths = np.diff(run_bounds(y))
    moving = y[np.repeat(lengths < FLAT_RUN, lengths)]
    y = moving if moving.size >= 2 * FLAT_RUN else y
    if y.size < FLAT_RUN or (np.mean(np.diff(y) == 0) > FLICKER and flickers(y)):
        return False
    second, fourth, eighth = (robust_scale(np.diff(y, order)) for order in (2, 4, 8))
    is_smooth = y.size >= 20 and fourth < second / 2 and min(3 * fourth, eighth) < SOLVER_ERROR
    return is_smooth or fourth < TOLERANCE


def follow(record: Record) -> Findings:
    """The samples themselves, as steps on a baseline."""
    t, y = record.t, record.y[0]
    steps, spread = _jump_sizes(t, y)
    cuts = np.flatnonzero(steps) + 1
    sizes = steps[cuts - 1]
    return Findings(
        y,
        np.full(t.size, VISIBLE / 10),
        record.cycles,
        np.r_[0, np.cumsum(sizes)][:, None],
        np.arange(cuts.size + 1),
        cuts,
        sizes,
        TOLERANCE + spread[cuts - 1],
        np.diff(t)[cuts - 1] / 12**0.5,
        np.ones(cuts.size),
        settling=2,
    )


def _jump_sizes(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """For each step between samples: how far it stands out of the slopes around it, or 0; and how
    much those slopes differ."""
    usual = median_filter(np.diff(y) / np.diff(x), 7, mode="nearest") * np.diff(x)
    excess, sizes = np.diff(y) - usual, np.zeros(usual.size)
    stands_out = np.abs(excess) > np.maximum(VISIBLE, np.abs(usual) / 2)
    for sign in (-1, 1):  # a solver spreads a shock over a few samples; count it once
        steps = np.where(stands_out & (sign * excess > 0), sign * excess, 0)
        peaks = (steps > 0) & (steps == maximum_filter1d(steps, 5))
        sizes[peaks] = sign * np.convolve(steps, np.ones(5), "same")[peaks]
    return sizes, np.abs(np.gradient(usual))
