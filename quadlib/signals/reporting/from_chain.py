"""A trace's jumps from its chain, and a record's rates from its jumps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from quadlib.core.checks import Floats
from quadlib.core.denoising.rates import Rates
from quadlib.signals.kernels.forward_backward import SPANS
from quadlib.signals.kinetics.chain import Chain
from quadlib.signals.kinetics.detector import INSTANT
from quadlib.signals.kinetics.learning import converged, settled
from quadlib.signals.kinetics.rates import estimate
from quadlib.signals.kinetics.traces import Traces
from quadlib.signals.model.shapes import Shapes
from quadlib.signals.proposals.for_chain import detectors, on_path
from quadlib.signals.proposals.for_levels import MOST_LEVELS
from quadlib.signals.record import block_means, even_blocks, oversampling
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.posterior import FIDELITY
from quadlib.signals.search.hill_climbing import Search
from quadlib.signals.search.traces import EXCERPT

QUICK = 3  # frames: an edge that is over so soon is the detector's, and the chain allows for it


def findings(chain: Chain, number: int, span: float) -> list[Findings]:
    """For each channel of one trace."""
    traces, rows = chain.traces, chain.traces.rows[number]
    t, branch = traces.t[rows], chain.posterior.branch[rows].astype(np.intp)
    cuts = np.flatnonzero(np.diff(branch)) + 1
    labels, levels = branch[np.r_[0, cuts]], chain.levels[..., number]
    memory = chain.shared.memory
    variances = chain.marginal_variances[..., number] / (1 - memory**2)
    inflations = (1 + memory) / (1 - memory)
    doubts = variances * inflations / np.bincount(branch, minlength=chain.count).clip(1)[:, None]
    sizes, noises = (
        np.diff(levels[labels], axis=0),
        variances[labels[1:]] / 2 + variances[labels[:-1]] / 2,
    )
    size_errors = np.sqrt(doubts[labels[1:]] + doubts[labels[:-1]])
    # A faint jump's place errs by about 4.5 σ² / size² samples.
    faintness = 4.5 / (np.sum(sizes**2 / noises / inflations, axis=1) + 1e-9)
    place_errors = np.hypot(faintness.clip(max=t.size / 4), (t[cuts] - t[cuts - 1]) / 12**0.5)
    baseline = np.broadcast_to(chain.baseline, traces.y.shape)[:, rows]
    # The running means lag. Their mean with the same run backward does not.
    misses = np.nan_to_num(traces.y[:, rows] - baseline - levels[branch].T)
    misses *= chain.posterior.steady[:, rows].sum(axis=0)
    for span, weights in zip(SPANS, chain.shared.wander, strict=True):
        if weights.any():
            kernel = [1 / span], [1, 1 / span - 1]
            sums, counts = (
                lfilter(*kernel, a) + lfilter(*kernel, a[..., ::-1])[..., ::-1]
                for a in (misses, chain.posterior.steady[:, rows].sum(axis=0))
            )
            baseline = baseline + weights[:, None] * sums / counts.clip(1e-3)
    return [
        Findings(
            baseline[c] + levels[branch, c],
            Shapes(span).with_levels(levels[:, c]),
            labels,
            cuts,
            sizes[:, c],
            size_errors[:, c],
            place_errors,
            FIDELITY * float(variances[:, c].min()) ** 0.5,
            np.sqrt(variances[branch, c]),
            float(inflations[c]),
            recurring=True,
        )
        for c in range(len(traces.y))
    ]


def rates_of(
    founds: Sequence[Findings], t: Floats, y: Sequence[Floats], order: np.ndarray, spacing: float
) -> Rates:
    """Of one record, with its baseline as found and its branches in this `order`.

    The chain starts from the jumps that were found, and then sums over all paths.
    """
    first = founds[0]
    if not (first.recurring and order.size < first.labels.size and order.size <= MOST_LEVELS):
        return Rates.none()
    block = min(oversampling(own[~np.isnan(own)]) for own in y)
    flat = [_flattened(found, own, t, block) for found, own in zip(founds, y, strict=True)]
    branch = np.repeat(np.argsort(order)[first.labels], np.diff(np.r_[0, first.cuts, t.size]))
    blocks = even_blocks(t.size, block)
    if block > 1:  # behind a low-pass filter, block means are the frames
        t, flat = block_means(t, blocks) / block, [block_means(own, blocks) for own in flat]
    least = np.array([found.noise.min() / 10 / block for found in founds])
    traces = Traces(t, np.array(flat), np.array([0, t.size]), 0, least)
    middles = branch[(blocks[1:] + blocks[:-1]) // 2]
    start = on_path(traces, middles, order.size)
    part = start.picked(traces.excerpt(EXCERPT))[0]
    best = Search(settled, fixed_levels=True).climb(settled(part, fixed_levels=True), [detectors])
    whole = best if part.traces is traces else start.changed(detector=best.shared.detector)
    return estimate(converged(whole), spacing * block)


def counted_rates(x: Floats, branch: np.ndarray) -> Rates:
    """Of a record without noise."""
    cuts, count = np.flatnonzero(np.diff(branch)) + 1, int(branch.max()) + 1
    if not 1 < count <= min(cuts.size, MOST_LEVELS):
        return Rates.none()
    spacing, levels = float(np.median(np.diff(x))), np.arange(count, dtype=float)
    traces = Traces((x - x[0]) / spacing, levels[None, branch], np.array([0, x.size]), degree=0)
    return estimate(converged(on_path(traces, branch, count).changed(detector=INSTANT)), spacing)


def _flattened(found: Findings, y: Floats, t: Floats, block: int) -> Floats:
    """The samples about constant levels."""
    if found.shapes.branches.shape[1] > 1:  # branches that cross are set a usual jump apart
        levels = np.argsort(found.order) * np.sqrt(np.nanmean(found.sizes**2))
        return (
            y
            - found.values
            + replace(found, shapes=found.shapes.with_levels(levels)).on_branches(t)
        )
    beneath = found.beneath(t)
    if not found.sharp and found.settling <= QUICK * block + 2 * block * (block > 1):
        edges = np.zeros(t.size, bool)
        edges[(found.cuts[:, None] + np.arange(-2 * block + 1, 2 * block)).clip(0, t.size - 1)] = 1
        beneath = np.interp(t, t[~edges], beneath[~edges]) if not edges.all() else 0 * t
    return y - beneath - found.shapes.periodic(t)
