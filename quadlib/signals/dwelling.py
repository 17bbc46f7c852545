"""The user's least dwell. As with a detector's dead time, a briefer stay joins its neighbours."""

from dataclasses import replace

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Integers
from quadlib.signals.judging import Explanation
from quadlib.signals.levels.in_record import Levels
from quadlib.signals.record import Record, block_means, per_sample

OVERRULED = 0.1  # of the samples: if brief stays hold more, the user should know
APART = 3.0  # standard errors, within which the stays on both sides of a brief one are one


def lasting(
    edges: Floats, levels: Floats, doubts: Floats, recurring: Integers | None, least: float
) -> tuple[Integers, Integers]:
    """The jumps that are left, and for each stay then left, the old one that it goes on as.

    `edges` bound the stays. `levels` and `doubts`, their variances, have a column for each
    channel. `recurring` is the branch of each stay, if branches recur.
    """
    owners, starts = np.arange(len(levels)), np.arange(len(levels))
    own_dwells = np.diff(edges)
    if (share := own_dwells[own_dwells < least * (1 - 1e-9)].sum() / own_dwells.sum()) > OVERRULED:
        checks.warn(
            f"stays briefer than min_dwell hold {share:.0%} of the record, and were given to "
            "their neighbours; lower min_dwell if they are real"
        )
    while owners.size > 1:
        dwells = np.r_[np.inf, np.diff(edges[np.r_[starts, -1]]), np.inf]
        brief = dwells[1:-1] < least * (1 - 1e-9)
        brief = np.flatnonzero(brief & (dwells[1:-1] < dwells[:-2]) & (dwells[1:-1] <= dwells[2:]))
        if not brief.size:
            break
        brief = brief[np.diff(brief, prepend=-3) > 2]  # so that no two share a neighbour
        beside = owners[np.clip(brief + np.array([[-1], [1]]), 0, owners.size - 1)]
        inner = (brief > 0) & (brief < owners.size - 1)
        if recurring is None:
            squares = np.diff(levels[beside], axis=0)[0] ** 2 / doubts[beside].sum(axis=0)
            same = inner & (squares.max(axis=1) < APART**2)
        else:
            same = inner & (recurring[beside[0]] == recurring[beside[1]])
        distances = np.sum(
            (levels[beside] - levels[owners[brief]]) ** 2 / doubts.mean(axis=0), axis=2
        )
        goes_left = np.where(inner, same | (distances[0] <= distances[1]), brief > 0)
        owners[brief[~goes_left]] = beside[1, ~goes_left]
        longer = np.where(own_dwells[beside[0]] < own_dwells[beside[1]], beside[1], beside[0])
        owners[brief[same] - 1] = longer[same]
        gone = np.r_[brief[goes_left], brief[same | ~goes_left] + 1]
        owners, starts = np.delete(owners, gone), np.delete(starts, gone)
    return starts[1:] - 1, owners


def with_min_dwell(explanation: Explanation, record: Record, least: float) -> Explanation:
    """Fitted again without the brief stays, whose samples then bias no level."""
    t, cuts = record.t, explanation.cuts
    bounds, edges = np.r_[0, cuts, t.size], np.r_[0, t[cuts] / 2 + t[cuts - 1] / 2, record.span]
    hidden = np.repeat(np.diff(edges) < least * (1 - 1e-9), np.diff(bounds))
    if not hidden.any():
        return explanation
    backgrounds = [fit.background for fit in explanation.fits]
    doubts = np.transpose(
        [block_means(b.channel.scale, bounds) / np.diff(bounds) for b in backgrounds]
    )
    if isinstance(explanation, Levels):
        labels = explanation.labels
        kept, owners = lasting(edges, explanation.chain.levels[labels, :, 0], doubts, labels, least)
        branch = per_sample(labels[owners], cuts[kept], t.size)
        return replace(explanation, branch=branch, hidden=hidden & (branch != explanation.branch))
    levels = np.transpose([np.r_[0, np.cumsum(each.sizes)] for each in backgrounds])
    kept, owners = lasting(edges, levels, doubts, None, least)
    hidden &= ~per_sample(np.isin(np.arange(cuts.size + 1), owners), cuts, t.size)
    return explanation.hiding(hidden).with_cuts(cuts[kept])
