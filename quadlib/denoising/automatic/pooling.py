"""Find the pieces that are visits to one branch, so that the branch can pool them."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Integers
from quadlib.core.index import positions_by_label
from quadlib.denoising.automatic.curves import Curve, Weighted, fit_curve
from quadlib.denoising.automatic.hypothesis import Hypothesis, Layout, fit_curves, judge

BINS = 8  # that stand in for a straight piece
LATER = 8  # groups, in order of their start, among which a partner is sought
MANY = 100  # with more groups, one partner each keeps the rounds going
ALL_PAIRS = 12  # up to this many groups, every pair is tried


class _Group(NamedTuple):
    pieces: Integers
    samples: int
    curve: Curve
    serial: int


def pool(hypothesis: Hypothesis, levels: int | None = None, *, twins: bool = False) -> Hypothesis:
    """Merge branches in rounds, while that shortens the description or they exceed `levels`.

    With `twins`, merge only those whose curves cannot be told apart.
    """
    layout, data = hypothesis.layout, hypothesis.weighted()
    binned, runs = _binned(hypothesis, data)
    order = positions_by_label(layout.labels, len(hypothesis.curves))
    groups = [
        _Group(
            pieces, int(count), fit_curve(binned, runs[pieces], curve.degree, int(count)), serial
        )
        for serial, (pieces, count, curve) in enumerate(
            zip(order, layout.counts, hypothesis.curves, strict=True)
        )
    ]
    tried: dict[tuple[int, int], tuple[float, _Group]] = {}
    serial = len(groups)
    while len(groups) > (levels or 1):
        offers = {}
        for a, b in _likely_pairs(groups):
            serial += 1
            key = a.serial, b.serial
            offers[key] = tried.get(key) or _join(binned, runs, a, b, serial, twins)
        tried, alive = offers, {group.serial: group for group in groups}
        ranked = sorted(offers.items(), key=lambda offer: offer[1][0] // 1e-6)
        for rank, (key, (change, joined)) in enumerate(ranked):
            forced = levels is not None and rank <= len(groups) // (2 * ALL_PAIRS)
            if (change < 0 or forced) and len(alive) > (levels or 1) and set(key) <= alive.keys():
                del alive[key[0]], alive[key[1]]
                alive[joined.serial] = joined
        if len(alive) == len(groups):
            break
        groups = sorted(alive.values(), key=lambda group: group.pieces[0])
    if len(groups) == len(hypothesis.curves):
        return hypothesis
    labels = np.empty_like(layout.labels)
    for label, group in enumerate(groups):
        labels[group.pieces] = label
    pooled = Layout.tidied(layout.cuts, labels)[0]
    return judge(
        hypothesis.record, pooled, fit_curves(data, pooled, [g.curve.degree for g in groups])
    )


def _binned(hypothesis: Hypothesis, data: Weighted) -> tuple[Weighted, Integers]:
    """Means over a few bins of each piece, and the bins (start, end) of each. Bins would bias a
    bent piece, so that keeps its samples."""
    layout = hypothesis.layout
    bent = np.array([curve.degree > 1 for curve in hypothesis.curves])[layout.labels]
    bins = np.where(bent, layout.lengths, np.minimum(layout.lengths, BINS))
    ends = np.cumsum(bins)
    runs = np.column_stack([ends - bins, ends])
    if ends[-1] > data.x.size / 2:
        return data, np.column_stack([layout.cuts[:-1], layout.cuts[1:]])
    piece = np.repeat(np.arange(bins.size), bins)
    starts = (
        layout.cuts[piece]
        + (np.arange(piece.size) - runs[piece, 0]) * layout.lengths[piece] // bins[piece]
    )
    mass = np.add.reduceat(data.weights, starts)
    x, y = (np.add.reduceat(data.weights * values, starts) / mass for values in (data.x, data.y))
    return Weighted(x, y, mass), runs


def _likely_pairs(groups: list[_Group]) -> list[tuple[_Group, _Group]]:
    """For each group, the next in level, and those soon after it that continue it best."""
    if len(groups) <= ALL_PAIRS:
        return list(combinations(groups, 2))
    curves = [group.curve for group in groups]
    first, mean, last = np.array([(c.at(c.low), c.series[0], c.at(c.high)) for c in curves]).T
    own = np.arange(len(groups))[:, None]
    later = np.minimum(own + np.arange(1, LATER + 1), len(groups) - 1)
    mismatch = np.minimum(np.abs(first[later] - last[own]), np.abs(mean[later] - mean[own]))
    ranks = np.argsort(mismatch, axis=1, kind="stable")[:, : 1 if len(groups) > MANY else 2]
    best, by_level = np.take_along_axis(later, ranks, axis=1), np.argsort(mean, kind="stable")
    pairs = np.vstack([*(np.c_[own, each] for each in best.T), np.c_[by_level[:-1], by_level[1:]]])
    return [(groups[a], groups[b]) for a, b in np.unique(np.sort(pairs), axis=0).tolist() if a != b]


def _join(
    data: Weighted, runs: Integers, a: _Group, b: _Group, serial: int, twins: bool
) -> tuple[float, _Group]:
    """The change in description length if two groups become one, and that group."""
    pieces, count = np.sort(np.concatenate([a.pieces, b.pieces])), a.samples + b.samples
    curve = fit_curve(data, runs[pieces], max(a.curve.degree, b.curve.degree), count)
    # The index no longer has to tell the two apart. Without this saving, visits that were paired
    # for their like noise would stay apart as bands of one level.
    m, n = a.pieces.size, b.pieces.size
    saving = 2 * (m * math.log1p(n / m) + n * math.log1p(m / n))
    change = curve.cost - a.curve.cost - b.curve.cost - (0 if twins else saving - 4 * math.log(2))
    # In a wide range some levels are near by chance, so the range is no reason to merge them.
    change += math.log(max(curve.mass / count, 1))
    return change, _Group(pieces, count, curve, serial)
