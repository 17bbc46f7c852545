"""Proposals for a chain among levels: its detector, its levels, and each trace's place on them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.kinetics.chain import Chain, Shared
from quadlib.signals.kinetics.detector import DETECTORS, FILTERED
from quadlib.signals.kinetics.learning import chosen, learned
from quadlib.signals.kinetics.traces import Traces
from quadlib.signals.proposals import PLAIN
from quadlib.signals.proposals.for_levels import MOST_LEVELS

Chains = Iterator[tuple[str, Chain]]
CLIP = 4.0  # deviations, so that no outlier sets a direction


def detectors(chain: Chain) -> Chains:
    for name in DETECTORS if chain.count > 1 else ():
        if name != chain.shared.detector and (name != FILTERED or chain.shared.memory.any()):
            yield name, chain.changed(detector=name)


def more_levels(chain: Chain) -> Chains:
    """Two for each level whose residual is least like noise, and one where outliers last."""
    if chain.count == MOST_LEVELS:
        return
    splits = sorted(_splits(chain), key=lambda each: -each[0])
    for hint, levels in splits[:2]:
        if hint > PLAIN:
            yield "split level", _on_levels(chain, levels)
    if chain.count == 1 or splits[0][0] > PLAIN:
        yield from even_levels(chain, chain.count + 1)
    wild = chain.posterior.wild
    lasting = np.minimum(wild, np.roll(wild, 1)) * chain.traces.follows.all(axis=0)
    if lasting.sum() > 2 + wild.size * wild.mean() ** 2 * 2:
        rows = np.flatnonzero(lasting > lasting.max() / 2)
        misses = np.nan_to_num(chain.residual[:, rows])
        middle = np.argsort(misses[np.abs(misses).sum(axis=1).argmax()])[rows.size // 2]
        stray = chain.levels[chain.posterior.branch[rows[middle]]] + misses[:, [middle]]
        yield "stray level", _on_levels(chain, np.r_[chain.levels, [stray]])


def one_more(chain: Chain) -> Chain:
    return _on_levels(chain, max(_splits(chain), key=lambda each: each[0])[1])


def even_levels(chain: Chain, count: int) -> Chains:
    """Across the range of all the traces, and across that of each."""
    traces = chain.traces
    for baseline in _baselines(chain):
        y, rough = traces.y - baseline, np.median(traces.outlines[2], axis=1, keepdims=True)
        centre = np.nanmean(y, axis=1, keepdims=True)
        z = np.nan_to_num((y - centre) / rough)
        way = lasting_way(z)
        low, high = np.quantile(way @ z, [0.01, 0.99])
        margin = min(2, 0.35 * (high - low))
        places = np.linspace(low + margin, high - margin, count)
        levels = centre + rough * np.multiply.outer(places, way)[..., None]
        yield "even levels", Chain.guess(traces, levels, baseline)
        if traces.sizes.size > 1:
            yield "own range", Chain.guess(traces, _matched(traces, levels, baseline), baseline)


def fewer_levels(chain: Chain) -> Chains:
    if chain.count > 2:
        yield "fewer levels", one_fewer(chain)


def one_fewer(chain: Chain) -> Chain:
    """Without the level that is cheapest to give to its neighbour."""
    costs = chain.posterior.steady.sum(axis=1) * chain.separations.min(axis=1)
    return _on_levels(chain, np.delete(chain.levels, costs.argmin(), axis=0))


def alignments(chain: Chain) -> Chains:
    levels = chain.shared.levels
    differ = levels and (levels.usual.any() or chain.shared.outliers > 0.001)
    if chain.count > 1 and chain.traces.sizes.size > 1 and (differ or np.any(chain.prices)):
        yield "aligned", chosen([chain, aligned(chain.traces, chain.shared)])


def aligned(traces: Traces, shared: Shared, eager: bool = True) -> Chain:
    """Each trace from several starts, with all that they share held. A trace that keeps to some of
    the levels may have been taken for the wrong ones."""
    usual, level = shared.usual[..., None], np.zeros((len(traces.y), 1))

    def from_start(levels: Floats, baseline: Floats) -> Chain:
        trial = replace(Chain.guess(traces, levels, baseline), shared=shared)
        return learned(learned(trial, held=True) if eager else trial, held=True)

    starts = [(usual, level)]
    if eager:
        flat = learned(Chain.guess(traces, traces.outlines[None, 0]))
        starts += [(_matched(traces, usual, each), each) for each in _baselines(flat)]
        # It may have been on one level nearly throughout.
        starts += [(usual + flat.levels - own, flat.baseline) for own in usual]
    return chosen([from_start(*start) for start in starts])


def on_path(traces: Traces, branch: Integers, baseline: Floats) -> Chain:
    y = traces.y - baseline
    members = (branch == np.unique(branch)[:, None])[:, None] * traces.present
    sums = np.sum(members * np.nan_to_num(y), axis=2) + 1e-9 * np.nanmean(y, axis=1)
    return Chain.guess(traces, (sums / (members.sum(axis=2) + 1e-9))[..., None], baseline)


def lasting_way(z: Floats) -> Floats:
    """The mixture of channels that lasts. Noise that they share is gone one sample later."""
    lasting = z[:, 1:] @ z[:, :-1].T
    way = np.linalg.eigh(lasting + lasting.T)[1][:, -1]
    return way * np.sign(way[np.abs(way).argmax()])


def _baselines(chain: Chain) -> list[Floats]:
    """None; and the chain's own, though it may have taken up slow switching."""
    return [np.zeros((len(chain.traces.y), 1)), chain.baseline][: 1 + chain.baseline.any()]


def _on_levels(chain: Chain, levels: Floats) -> Chain:
    guess = Chain.guess(chain.traces, levels, chain.baseline)
    return guess.changed(detector=chain.shared.detector)


def _splits(chain: Chain) -> Iterator[tuple[float, Floats]]:
    """For each level, how plainly it is no noise, in standard errors; and the levels with two in
    its place."""
    noises = np.sqrt(chain.marginal_variances)
    for k, weights in enumerate(chain.posterior.steady):
        misses = chain.traces.y - chain.baseline - chain.traces.spread(chain.levels[k])
        z = np.nan_to_num(misses / chain.traces.spread(noises[k]))
        way = lasting_way(z.clip(-CLIP, CLIP) * weights)
        z, weights = way @ z, weights + 1e-12
        z -= np.average(z, weights=weights)
        size = math.sqrt(np.average(z**2, weights=weights)) + 1e-9
        z = (z / size).clip(-CLIP, CLIP)
        pulls, squares = weights * z, z * z
        hints = pulls[1:] @ pulls[:-1], pulls @ squares / 6**0.5
        flatness = weights @ (3 - squares * squares) / 24**0.5
        hint = max(*map(abs, hints), flatness) / math.sqrt(weights.sum())
        halves = [size * np.average(z, weights=weights * (sign * z > 0) + 1e-15) for sign in (-1, 1)]
        both = chain.levels[k] + np.multiply.outer(halves, way[:, None] * noises[k])
        yield hint, np.r_[np.delete(chain.levels, k, axis=0), both]


def _matched(traces: Traces, levels: Floats, baseline: Floats) -> Floats:
    """The levels, moved and stretched to span each trace."""
    outlines = replace(traces, y=traces.y - baseline).outlines if baseline.any() else traces.outlines
    centre, half, rough, _ = outlines
    middle, reach = (levels.max(axis=0) + levels.min(axis=0)) / 2, np.ptp(levels, axis=0) / 2
    spans = np.maximum(half - 2 * rough, 0.3 * half)
    gains = np.sum(spans * reach, axis=0) / (np.sum(reach**2) + 1e-100)
    return centre + gains * (levels - middle)
