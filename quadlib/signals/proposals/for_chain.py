"""Proposals for a chain among levels: its detector, its levels, and each trace's place on them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.inference.scoring import SETTLED
from quadlib.signals.kinetics.chain import Chain, Shared
from quadlib.signals.kinetics.detector import DETECTORS, FILTERED
from quadlib.signals.kinetics.learning import NOISY, learned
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
    """Two for each level whose residual is least like noise, or one more evenly spread."""
    if chain.count == MOST_LEVELS:
        return
    splits = sorted(_splits(chain), key=lambda each: -each[0])
    for hint, levels in splits[:2]:
        if hint > PLAIN:
            yield "split level", chain.on_levels(levels)
    if chain.count == 1 or splits[0][0] > PLAIN:
        yield from even_levels(chain, chain.count + 1)
    if chain.count > 1:
        yield from stray_level(chain)


def stray_level(chain: Chain) -> Chains:
    """One more, where outliers last."""
    wild = chain.posterior.wild
    lasting = np.minimum(wild, np.roll(wild, 1)) * chain.traces.follows.all(axis=0)
    if chain.count < MOST_LEVELS and lasting.sum() > 2 + wild.size * wild.mean() ** 2 * 2:
        rows = np.flatnonzero(lasting > lasting.max() / 2)
        misses = np.nan_to_num(chain.residual[:, rows])
        middle = np.argsort(misses[np.abs(misses).sum(axis=1).argmax()])[rows.size // 2]
        stray = chain.levels[chain.posterior.branch[rows[middle]]] + misses[:, [middle]]
        yield "stray level", chain.on_levels(np.r_[chain.levels, [stray]])


def many_levels(chain: Chain) -> Chains:
    """Where the noise's memory has taken up the switching, one more level need not gain."""
    if chain.shared.carry > 0.5:
        for count in range(chain.count + 1, min(chain.count + 5, MOST_LEVELS)):
            for name, trial in even_levels(chain, count):
                yield name, trial.changed(detector=FILTERED)


def one_more(chain: Chain) -> Chain:
    return chain.on_levels(max(_splits(chain), key=lambda each: each[0])[1])


def even_levels(chain: Chain, count: int) -> Chains:
    """Across the range of all the traces, and across that of each."""
    traces = chain.traces
    for baseline in _baselines(traces):
        y, rough = traces.y - baseline, np.median(traces.outlines[2], axis=1, keepdims=True)
        centre = np.nanmean(y, axis=1, keepdims=True)
        z = np.nan_to_num((y - centre) / rough)
        way = lasting_way(z)
        low, high = np.quantile(way @ z, [0.01, 0.99])
        margin = min(2, 0.7 * (high - low) / count)
        places = np.linspace(low + margin, high - margin, count)
        levels = centre + rough * np.multiply.outer(places, way)[..., None]
        yield "even levels", Chain.guess(traces, levels, baseline)
        own = _matched(traces, levels, baseline)
        if np.mean(np.abs(own - levels) > rough) > 0.1 and traces.sizes.size > 1:
            yield "own range", Chain.guess(traces, own, baseline)


def fewer_levels(chain: Chain) -> Chains:
    if chain.count > 2:
        yield "fewer levels", one_fewer(chain)


def one_fewer(chain: Chain) -> Chain:
    """Without the level that is cheapest to give to its neighbour."""
    costs = chain.posterior.steady.sum(axis=1) * chain.separations.min(axis=1)
    return chain.on_levels(np.delete(chain.levels, costs.argmin(), axis=0))


def alignments(chain: Chain) -> Chains:
    if chain.count > 1 and chain.traces.sizes.size > 1 and (trial := aligned(chain)) is not chain:
        yield "aligned", trial


def held(traces: Traces, shared: Shared, levels: Floats, baseline: Floats | None = None) -> Chain:
    """From this start, with all that the traces share held."""
    return learned(replace(Chain.guess(traces, levels, baseline), shared=shared), held=True)


def aligned(chain: Chain) -> Chain:
    """Other starts for each trace that may have been taken for the wrong levels: one that fits
    badly, or where offsets are usual, one that shuns a level."""
    traces, shared, found = chain.traces, chain.shared, chain.posterior
    assert shared.levels is not None
    counts = traces.sums(found.steady)
    shuns = counts / traces.sizes < 0.2 * counts.sum(axis=1, keepdims=True) / traces.t.size
    loud = chain.marginal_variances.min(axis=0) > 2 * traces.outlines[2] ** 2
    doubtful = loud.any(axis=0) | (traces.sums(found.wild) > 1 + 0.02 * traces.sizes)
    doubtful |= shuns.any(axis=0) & (shared.levels.usual.any() | (chain.prices > 0))
    doubtful |= traces.sums(np.abs(chain.baseline).sum(axis=0) + 0 * traces.t) > 0
    if not doubtful.any():
        return chain
    rows = np.flatnonzero(np.repeat(doubtful, traces.sizes))
    part, owners = traces.picked(rows)
    usual, baselines = shared.usual[..., None], _baselines(part)
    starts = [(usual, baselines[0]), *((_matched(part, usual, each), each) for each in baselines)]
    # Or it was on one level nearly throughout.
    starts += [(usual + part.outlines[0] - own, baselines[0]) for own in usual]
    levels, variances = chain.levels.copy(), chain.variances.copy()
    baseline, scores = chain.baseline + np.zeros(traces.y.shape), chain.scores[owners] - SETTLED
    for start in starts:
        trial = learned(held(part, shared, *start), held=True)
        better, scores = trial.scores < scores, np.minimum(trial.scores, scores)
        levels[..., owners[better]] = trial.levels[..., better]
        variances[:, owners[better]] = trial.variances[:, better]
        moved = np.repeat(better, part.sizes)
        baseline[:, rows[moved]] = np.broadcast_to(trial.baseline, part.y.shape)[:, moved]
    if np.array_equal(levels, chain.levels):
        return chain
    return Chain(traces, shared, levels, variances, baseline, chain.prices)


def on_path(traces: Traces, branch: np.ndarray, count: int) -> Chain:
    """Learned as if that path were certain, in white noise."""
    guess, others = Chain.guess(traces, traces.outlines[[0] * count]), 1 - np.eye(count)
    steady = 1.0 * (branch == np.arange(count)[:, None])
    rates = (
        others * (steady[:, :-1] @ steady[:, 1:].T + 0.5) / (steady @ traces.spacings + 1)[:, None]
    )
    certain = guess.posterior._replace(steady=steady, recent=0 * guess.posterior.recent)
    vars(guess)["posterior"] = certain
    return learned(guess).changed(rates=rates, skews=np.ones(count), outliers=1e-3)


def lasting_way(z: Floats) -> Floats:
    """The mixture of channels that lasts. Noise that they share is gone one sample later."""
    lasting = z[:, 1:] @ z[:, :-1].T
    way = np.linalg.eigh(lasting + lasting.T)[1][:, -1]
    return way * np.sign(way[np.abs(way).argmax()])


def _baselines(traces: Traces) -> list[Floats]:
    """None; and a slow one if that is large, though it may have taken up slow switching."""
    slow = replace(traces, degree=min(traces.degree, 3))
    vars(slow).update(
        {name: getattr(traces, name) for name in ("outlines", "frames", "gaps", "follows")}
    )
    flat = learned(Chain.guess(slow, traces.outlines[None, 0]))
    large = flat.baseline.var(axis=1) > 0.3 * np.nanmean(flat.residual**2, axis=1)
    return [np.zeros((large.size, 1)), flat.baseline][: 1 + large.any()]


def _splits(chain: Chain) -> Iterator[tuple[float, Floats]]:
    """For each level, how plainly it is no noise, in standard errors; and the levels with two in
    its place."""
    noises = np.sqrt(chain.marginal_variances)
    for k, weights in enumerate(chain.posterior.steady):
        misses = (
            chain.traces.y - chain.baseline - chain.wandered - chain.traces.spread(chain.levels[k])
        )
        z = np.nan_to_num(misses / chain.traces.spread(noises[k]))
        way = lasting_way(z.clip(-CLIP, CLIP) * weights)
        z, weights = way @ z, weights + 1e-12
        z -= np.average(z, weights=weights)
        size = math.sqrt(np.average(z**2, weights=weights)) + 1e-9
        z = (z / size).clip(-CLIP, CLIP)
        pulls, squares = weights * z, z * z
        hints = pulls[1:] @ (z * (squares < NOISY**2))[:-1], pulls @ squares / 6**0.5
        flatness = weights @ (3 - squares * squares) / 24**0.5
        hint = max(*map(abs, hints), flatness) / math.sqrt(weights.sum())
        halves = [
            size * np.average(z, weights=weights * (sign * z > 0) + 1e-15) for sign in (-1, 1)
        ]
        both = chain.levels[k] + np.multiply.outer(halves, way[:, None] * noises[k])
        yield hint, np.r_[np.delete(chain.levels, k, axis=0), both]


def _matched(traces: Traces, levels: Floats, baseline: Floats) -> Floats:
    """The levels, moved and stretched to span each trace."""
    outlines = (
        replace(traces, y=traces.y - baseline).outlines if baseline.any() else traces.outlines
    )
    centre, half, rough, _ = outlines
    middle, reach = (levels.max(axis=0) + levels.min(axis=0)) / 2, np.ptp(levels, axis=0) / 2
    spans = np.maximum(half - 2 * rough, 0.3 * half)
    gains = np.sum(spans * reach, axis=0) / (np.sum(reach**2) + 1e-100)
    return centre + gains * (levels - middle)
