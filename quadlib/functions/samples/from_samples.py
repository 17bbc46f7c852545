"""From a table of values to a model, with its jumps, its error, and a warning if that is large."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from quadlib.core import checks
from quadlib.core.basis import binary_scale
from quadlib.core.checks import EPS, Floats
from quadlib.core.denoising.signal import prepare
from quadlib.core.index import IndexFunction, midpoints
from quadlib.core.representation import Representation
from quadlib.functions.samples.pieces import Piece, Table
from quadlib.functions.samples.segmentation import segmented, within_steps

FINEST = 1e-12  # of the largest |f|: the error to aim for, if no `tol` is given
CREST = 8  # the largest error is about this many times the RMS error
JUMP = 20  # times the error of extrapolating to it: a smaller step is no jump
CROSSING = 0.01  # two pieces meet if their gap falls to this share within a cell
STAIRS = 3  # fewer may be chance
ZOOMS = 12  # each narrows the search for a kink sixteen times
NOISY, POOR = 1e-3, 1e-2  # of the range of f: the usual error and the largest that pass unremarked


def from_samples(values: Any, x: Any, tol: float | None) -> Representation:
    signal = prepare(values, x)
    places, place_of, counts = np.unique(signal.x, return_inverse=True, return_counts=True)
    if places.size < 3:
        raise ValueError(f"f has samples at only {places.size} places; pass at least 3")
    unit = binary_scale(signal.y)
    y = signal.y / unit
    means, largest = np.bincount(place_of, y) / counts, float(np.abs(y).max()) or 1.0
    scatter = np.zeros(places.size)  # of the samples at one place
    np.maximum.at(scatter, place_of, np.abs(y - means[place_of]))
    floor = max((tol or FINEST) / CREST * largest, 2 * EPS * largest, _last_digit(means) / 3)
    # A sample that is caught part way up a jump, like sign(0), belongs to neither side.
    steep = np.r_[False, within_steps(places, means, floor), False]
    kept = ~(steep[:-1] & steep[1:])
    places, steps = places[kept], np.flatnonzero(steep[:-1][kept]).tolist()
    table = Table(places, means[kept], floor, frozenset(steps))
    pieces = segmented(table)

    errors = np.maximum(np.concatenate([piece.errors for piece in pieces]), scatter[kept])
    borders = [_border(table, *pair) for pair in pairwise(pieces)]
    nearest, gaps, doubts = np.reshape(borders, (-1, 3)).T
    joins = gaps <= np.maximum(JUMP * doubts, min(2 * errors.max(), POOR * table.span))
    # A jump may lie anywhere in its cell, but a join has to be right all through it.
    firsts = np.array([piece.first for piece in pieces[1:]], dtype=int)
    breakpoints, after = np.where(joins, nearest, midpoints(places, firsts - 1)), firsts[joins]
    errors[after] = np.max([errors[after], gaps[joins], doubts[joins]], axis=0)
    _warn_if_poor(places, errors, np.ptp(y), np.inf if tol is None else tol * largest, largest)

    relations = [replace(each.relation, scale=each.relation.scale * unit) for each in pieces]
    first_branch = np.cumsum([0] + [relation.degree for relation in relations[:-1]])
    return Representation(
        relations,
        IndexFunction(breakpoints, first_branch + [piece.root for piece in pieces]),
        (places[0], places[-1]),
        error=float(errors.max()) / largest,
        joins=breakpoints[joins],
        origin=signal.origin,
    )


def _last_digit(y: Floats) -> float:
    """The step to which a table was rounded, if that turned its flat parts into stairs; else 0.

    A true staircase differs in that it has few steps, or no short ones.
    """
    rises = np.abs(np.diff(y))
    least = rises[rises > 0].min(initial=np.inf)
    is_stair = (rises[:-2] == 0) & np.isclose(rises[1:-1], least, atol=0) & (rises[2:] == 0)
    has_short_steps = (np.diff(np.flatnonzero(rises)) <= 3).sum() >= STAIRS
    return least if is_stair.sum() >= STAIRS and has_short_steps and least < np.ptp(y) / 50 else 0


def _border(table: Table, left: Piece, right: Piece) -> tuple[float, float, float]:
    """Where two pieces come nearest, the gap between them there, and its uncertainty."""
    cell = table.x[right.first - 1 : right.first + 1]
    if right.first in table.steps:
        middle = midpoints(cell, np.array([0]))
        return middle.item(), abs((right(middle) - left(middle)).item()), table.floor
    low, high = np.nextafter(cell[0], np.inf), cell[1]
    for _ in range(ZOOMS):
        x = np.linspace(low, high, 33)
        gaps = np.abs(right(x) - left(x))
        low, high = x.take(gaps.argmin() + np.array([-1, 1]), mode="clip")
    # At a branch point the gap is so steep that rounding keeps it from closing.
    do_meet = gaps.min() <= CROSSING * np.abs(right(cell) - left(cell)).min()
    doubt = max(left.beyond[-1], right.beyond[0], table.floor)
    return x[gaps.argmin()], 0.0 if do_meet else gaps.min(), doubt


def _warn_if_poor(x: Floats, errors: Floats, span: float, allowed: float, largest: float) -> None:
    usual, worst = float(np.median(errors)), float(errors.max())
    place = f"near x = {x[errors.argmax()]:.8g}, where the error is {worst / largest:.1e}"
    if usual > max(NOISY * span, FINEST * largest):
        checks.warn(
            f"the samples are noisy, or too few for f: one that is left out is missed by about "
            f"{usual / span:.1e} of their range; if they are noisy, use denoise"
        )
    elif worst > max(POOR * span, FINEST * largest):
        checks.warn(
            f"the samples do not resolve f {place}; add samples there, or if one is wild, drop it "
            "or use denoise"
        )
    elif worst > allowed:
        checks.warn(f"tol = {allowed / largest:g} is not met {place}; add samples, or raise tol")
