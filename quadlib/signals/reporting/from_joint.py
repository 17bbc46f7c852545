"""From the joint winner to findings for each channel, all with the same jumps."""

from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.inference.joint import Joint
from quadlib.signals.inference.pinning import along
from quadlib.signals.reporting.cuts import cleaned
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.posterior import along_path, within_degree
from quadlib.signals.reporting.ramps import with_ramps

REACH = 64  # samples to either side, among which a jump is placed
CLIP = 4.0  # deviations: a larger residual is an outlier


def estimate_jointly(joint: Joint, every_jump: bool) -> list[Findings]:
    cuts, errors = _placed(joint)
    if not np.array_equal(cuts, joint.path.cuts):
        joint = along(
            joint, joint.index, joint.path.with_jumps(cuts, 0, joint.path.labels), every=True
        )
    founds = []
    for c, fit in enumerate(joint.fits):
        fit = cleaned(fit, fit.smoothed.values)
        found = along_path(fit, errors[joint.seen_cuts(c)])
        found = found if fit.record.degree is None else within_degree(found, fit)
        founds.append(_on_all_rows(found, joint, c, errors))
    if every_jump or not cuts.size:
        return founds
    records = [
        replace(fit.record, t=joint.t, y=found.values + misses)
        for fit, found, misses in zip(joint.fits, founds, _misses(joint, founds), strict=True)
    ]
    return with_ramps(founds, records) if records[0].degree is None else founds


def _misses(joint: Joint, founds: list[Findings]) -> Floats:
    triples = zip(joint.fits, founds, joint.rows, strict=True)
    return joint.table([fit.record.y - found.values[rows] for fit, found, rows in triples])


def _placed(joint: Joint) -> tuple[Integers, Floats]:
    """Each cut at the median of its posterior, and the posterior's deviation."""
    path, t, fits = joint.path, joint.t, joint.fits
    if not path.cuts.size:
        return path.cuts, np.empty(0)
    units = joint.deviations[:, None]
    misses = joint.table([fit.record.y - fit.smoothed.values for fit in fits]) / units
    present, sizes = joint.present, np.zeros((len(fits), path.cuts.size))
    for c, fit in enumerate(fits):
        sizes[c, joint.seen_cuts(c)] = fit.jumps / units[c]
    correlations = np.outer(joint.loadings, joint.loadings) + np.diag(1 - joint.loadings**2)
    # Column k moves the sample k - REACH to the other side, and column REACH is where the cut is.
    moved = path.cuts[:, None] + np.arange(-REACH, REACH)
    rows, after, costs = (
        moved.clip(0, t.size - 1),
        moved >= path.cuts[:, None],
        np.zeros(moved.shape),
    )
    for miss, seen, size, weight in zip(
        misses, present, sizes, np.linalg.solve(correlations, sizes), strict=True
    ):
        pull = np.where(after, 1, -1) * miss[rows].clip(-CLIP, CLIP) + size[:, None] / 2
        costs += seen[rows] * weight[:, None] * pull
    logs = -np.c_[
        np.cumsum(costs[:, REACH - 1 :: -1], axis=1)[:, ::-1],
        np.zeros(len(costs)),
        np.cumsum(costs[:, REACH:], axis=1),
    ]
    places, halfway = np.c_[moved, moved[:, -1] + 1], (path.bounds[1:] + path.bounds[:-1]) // 2
    logs[(places <= halfway[:-1, None]) | (places > halfway[1:, None])] = -np.inf
    chances, places = np.exp(logs - logs.max(axis=1, keepdims=True)), places.clip(1, t.size - 1)
    below = np.cumsum(chances, axis=1)
    cuts = places[np.arange(len(places)), np.sum(below < (0.5 - 1e-6) * below[:, -1:], axis=1)]
    # The Gaussian-sum filter knows an edge and a memory better than this does.
    if any(fit.explanation.noise.memory or not fit.explanation.edge.is_sharp for fit in fits):
        cuts = path.cuts
    offsets = (t[places] + t[places - 1] - (t[cuts] + t[cuts - 1])[:, None]) / 2
    squares = offsets**2 + (t[places] - t[places - 1]) ** 2 / 12
    return cuts, np.sqrt(np.average(squares, axis=1, weights=chances))


def _on_all_rows(found: Findings, joint: Joint, channel: int, errors: Floats) -> Findings:
    """Across its gaps a channel follows the shared index. A step that it missed has no size."""
    t, path, rows, seen = joint.t, joint.path, joint.rows[channel], joint.seen_cuts(channel)
    if rows.size == t.size:
        return found
    shapes, labels, cuts = found.shapes, path.labels, path.cuts
    beneath = found.beneath(t[rows])
    sizes, size_errors = np.full((2, cuts.size), np.nan)
    sizes[seen], size_errors[seen] = found.sizes, found.size_errors
    if found.recurring:
        sizes = shapes.on_branch(t[cuts], labels[1:]) - shapes.on_branch(t[cuts], labels[:-1])
        samples = np.bincount(path.branch[rows], minlength=len(shapes.branches)).astype(float)
        samples[samples == 0] = np.nan
        doubts = np.mean(found.noise**2) * found.inflation / samples
        size_errors = np.sqrt(doubts[labels[1:]] + doubts[labels[:-1]])
        sizes[np.isnan(size_errors)] = np.nan
    else:
        labels = np.arange(cuts.size + 1)
        shapes = replace(
            shapes, branches=shapes.branches[found.labels[np.searchsorted(seen, labels)]]
        )
    noise = found.noise if found.noise.size == 1 else np.interp(t, t[rows], found.noise)
    found = replace(
        found,
        shapes=shapes,
        labels=labels,
        cuts=cuts,
        sizes=sizes,
        size_errors=size_errors,
        place_errors=errors,
        noise=noise,
    )
    return found.upon(np.interp(t, t[rows], beneath), t)
