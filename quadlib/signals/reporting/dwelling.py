"""The user's least dwell. As with a detector's dead time, a briefer stay joins its neighbours."""

from dataclasses import replace

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Integers
from quadlib.signals.reporting.findings import Findings

OVERRULED = 0.1  # of the samples: if brief stays hold more, the user should know
APART = 3.0  # standard errors, within which the stays on both sides of a brief one are one


def _lasting(
    edges: Floats, levels: Floats, doubts: Floats, recurring: Integers | None, least: float
) -> tuple[Integers, Integers]:
    """The jumps that are left, and for each stay then left, the old one that it goes on as.

    `edges` bound the stays. `levels` and `doubts`, their variances, have a column for each
    channel. `recurring` is the branch of each stay, if branches recur.
    """
    owners, starts = np.arange(len(levels)), np.arange(len(levels))
    own_dwells = np.diff(edges)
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


def with_min_dwell(founds: list[Findings], t: Floats, span: float, least: float) -> list[Findings]:
    """The findings of each channel, which share their cuts."""
    first = founds[0]
    bounds = np.r_[0, first.cuts, t.size]
    edges = np.r_[0, t[first.cuts] / 2 + t[first.cuts - 1] / 2, span]
    levels = [each.shapes.on_branch(edges[1:] / 2 + edges[:-1] / 2, each.labels) for each in founds]
    doubts = [np.mean(each.noise**2) * each.inflation / np.diff(bounds) for each in founds]
    recurring = first.labels if first.recurring else None
    kept, owners = _lasting(edges, np.transpose(levels), np.transpose(doubts), recurring, least)
    if kept.size == first.cuts.size:
        return founds
    brief = np.repeat(np.diff(edges) < least * (1 - 1e-9), np.diff(bounds))
    if (share := brief.mean()) > OVERRULED:
        checks.warn(
            f"stays briefer than min_dwell hold {share:.0%} of the samples, and were given to "
            "their neighbours; lower min_dwell if they are real"
        )
    return [_merged(each, t, kept, owners, brief) for each in founds]


def _merged(
    found: Findings, t: Floats, kept: Integers, owners: Integers, brief: np.ndarray
) -> Findings:
    beneath = found.beneath(t)
    if not found.sharp:  # the edges of a stay go with it
        hidden = np.convolve(brief, np.ones(found.settling + 1))[: t.size] > 0
        if not hidden.all():
            beneath = np.interp(t, t[~hidden], beneath[~hidden])
    used, labels = np.unique(found.labels[owners], return_inverse=True)
    shapes, cuts = replace(found.shapes, branches=found.shapes.branches[used]), found.cuts[kept]
    found = replace(
        found,
        shapes=shapes,
        labels=labels,
        cuts=cuts,
        sizes=shapes.on_branch(t[cuts], labels[1:]) - shapes.on_branch(t[cuts], labels[:-1]),
        size_errors=found.size_errors[kept],
        place_errors=found.place_errors[kept],
    )
    return found.upon(beneath, t)
