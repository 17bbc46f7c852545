"""Ramps and kinks: windows of every length slide along the record, less its jumps and cycles."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats
from quadlib.signals.changes import window
from quadlib.signals.changes.forms import CLIP, Change, chance, kink

BINS, FEWEST_BINS = 48, 12
GROWTH = 1.4  # from one length of window to the next
SHIFTS = 6  # windows that start within one's length
BENT = 10.0  # the least square by which the baseline must leave a line to be worth a test
WINDOW_PRICE = 3.0  # for each factor e by which a window is shorter than the record
AT_A_TIME = 100  # windows, so that the work stays in cache


class Detection(NamedTuple):
    gain: float
    is_ramp: bool
    low: float  # the stretch that it takes
    high: float
    start: float  # of its window
    step: int  # the length of a bin
    noise: float  # of a bin
    values: Floats
    verdict: window.Verdicts


def turns(t: Floats, baseline: Floats, residual: Floats, noise: Floats) -> list[Change]:
    """`noise` is the deviation at each sample."""
    sums = np.cumsum(
        [np.r_[0, baseline + residual.clip(-CLIP * noise, CLIP * noise)], np.r_[0, t]], axis=1
    )
    seen = [
        detection
        for bins, step in _sizes(t[-1] - t[0] + 1)
        for detection in _detections(t, baseline, noise, sums, bins, step)
    ]
    # The two ends of a ramp are kinks to a short window, so ramps come first.
    seen.sort(key=lambda each: (not each.is_ramp, -round(each.gain, 3)))
    taken, changes = np.empty((0, 4)), []
    for each in seen:
        length = each.values.size * each.step
        lows, highs, steps, lengths = taken.T
        apart = np.maximum(lows - each.high, each.low - highs)
        needed = np.maximum(
            window.FLANK * np.minimum(lengths, length), 2 * np.maximum(steps, each.step)
        )
        if (apart > needed).all():
            taken = np.r_[taken, [[each.low, each.high, each.step, length]]]
            changes.append(_measured(each))
    return changes


def _sizes(span: float) -> Iterator[tuple[int, int]]:
    """The number of bins and their length, up to a window of the whole record."""
    lengths = span / GROWTH ** np.arange(max(math.log(span / FEWEST_BINS, GROWTH), 0))
    steps = np.ceil(lengths / BINS).astype(int)
    yield from sorted(
        set(zip((lengths // steps).astype(int).tolist(), steps.tolist(), strict=True))
    )


def _detections(
    t: Floats, baseline: Floats, noise: Floats, sums: Floats, bins: int, step: int
) -> Iterator[Detection]:
    length = bins * step
    cells = np.floor((t - t[0]) * SHIFTS / length)
    starts = t[np.r_[True, cells[1:] != cells[:-1]]] - 0.5
    starts = np.unique(np.minimum(starts, t[-1] + 0.5 - length))
    noises = np.interp(starts + length / 2, t, noise) / math.sqrt(step)
    coarse = np.interp(
        starts[:, None] + length * (np.arange(FEWEST_BINS) + 0.5) / FEWEST_BINS, t, baseline
    )
    bends = np.sum((coarse @ window.tables(FEWEST_BINS).bent) ** 2, axis=1) * bins / FEWEST_BINS
    worth = np.flatnonzero(bends > BENT * noises**2)
    price = WINDOW_PRICE * math.log(t.size / min(length, t.size))
    for first in range(0, worth.size, AT_A_TIME):
        rows = worth[first : first + AT_A_TIME]
        edges = starts[rows, None] + step * np.arange(bins + 1)
        values, covered = _binned(t, baseline, sums, edges)
        values = (values - values[:, :1]) / noises[rows, None]
        judged, verdicts = window.judge(values)
        for row in np.flatnonzero(covered[judged] & (verdicts.gain > price)):
            k, verdict = judged[row], window.Verdicts(*(column[row] for column in verdicts))
            form, place, width = window.tables(bins).candidates[verdict.candidate]
            low, high = edges[k, 0] + step * (place + width * np.array([-0.75, 0.75]))
            if width and not _is_steeper_than_its_flanks(values[k], place, width):
                continue
            where = edges[k, 0], step, noises[rows[k]]
            gain = float(verdict.gain) - price
            yield Detection(gain, form is not kink, low, high, *where, values[k], verdict)


def _is_steeper_than_its_flanks(values: Floats, place: float, width: float) -> bool:
    """A stretch that only pauses a slope is two kinks, and no ramp."""
    places = np.array([0.5, place - width / 2, place + width / 2, values.size - 0.5])
    slopes = np.abs(np.diff(np.interp(places, np.arange(values.size) + 0.5, values))) / np.diff(
        places
    )
    return bool(slopes[1] > min(slopes[0], slopes[2]))


def _binned(t: Floats, baseline: Floats, sums: Floats, edges: Floats) -> tuple[Floats, np.ndarray]:
    """The means, moved along the baseline to the middle of each bin; and which rows have no gap."""
    ends, middles = np.searchsorted(t, edges), edges[:, 1:] / 2 + edges[:, :-1] / 2
    counts = np.diff(ends)
    means, places = np.diff(sums[:, ends]) / counts.clip(1)
    values = np.interp(middles, t, baseline)
    values += np.where(counts > 0, means - np.interp(places, t, baseline), 0)
    gaps = (ends[:, 4:] == ends[:, :-4]).any(axis=1) | (np.mean(counts == 0, axis=1) > 0.4)
    return values, ~gaps


def _measured(seen: Detection) -> Change:
    found = window.measure(seen.values, seen.verdict, min(seen.step, 8))
    unit = seen.noise / (1 if seen.is_ramp else seen.step)
    return Change(
        seen.start + seen.step * found.place,
        seen.step * found.place_error,
        found.kind,
        unit * found.size,
        unit * found.size_error,
        seen.step * found.width,
        chance(seen.gain),
    )
