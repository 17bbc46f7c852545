"""The model follows a ramp with a run of steps or a slow edge. Here it becomes one transition."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quadlib.core.checks import Floats, Integers
from quadlib.signals.record import Record, block_means
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.forms import RAMPS

SLOWEST_JUMP = 10.0  # spacings: a transition that takes longer is a ramp
LONGEST_RUN = 16  # steps; a longer ramp is cheaper as a baseline, which the search has tried
RAMP_PRICE, SIZE_PRICE = 12.0, 4.0  # what a ramp pays more than a step, and a step beside its place
TRIALS = 20  # runs, in which a quarter must be ramps for the rest to be tried
CLIP = 25.0  # the most that one squared residual counts


class Ramp(NamedTuple):
    gain: float
    first: int  # the jumps that it stands for
    last: int
    place: float
    width: float
    rows: slice
    values: Floats  # a row for each channel


def with_ramps(founds: list[Findings], records: list[Record]) -> list[Findings]:
    """For channels that share their cuts."""
    found, runs = founds[0], _runs(founds)
    ramps: list[Ramp] = []
    records = [_unbiased(*pair) for pair in zip(founds, records, strict=True)] if runs else records
    for trial, (first, last) in enumerate(runs):
        if trial >= TRIALS and 4 * len(ramps) < trial:
            break
        if not any(first <= ramp.last and ramp.first <= last for ramp in ramps):
            ramp = _fitted(founds, records, first, last)
            if ramp.gain > 0 and (last > first or ramp.width > SLOWEST_JUMP):
                ramps.append(ramp)
    # On a staircase a few steps lie close by chance. And levels that recur would lose their order.
    transitions = found.cuts.size - sum(ramp.last - ramp.first for ramp in ramps)
    if not ramps or len(ramps) < transitions * (1 / 2 if found.recurring else 1 / 5):
        return founds
    return [_replaced(each, c, records[0].t, ramps) for c, each in enumerate(founds)]


def _unbiased(found: Findings, record: Record) -> Record:
    """The mean of rounded readings is off their level, and a ramp would gain from that alone."""
    if record.lattice is None:
        return record
    bounds = np.r_[0, found.cuts, record.size]
    biases = block_means(record.y - found.values, bounds)
    return replace(record, y=record.y - np.repeat(biases, np.diff(bounds)))


def _runs(founds: list[Findings]) -> list[tuple[int, int]]:
    """Jumps one way, between longer stays. The longest runs come first."""
    found, sizes = founds[0], np.nan_to_num([each.sizes / each.noise.mean() for each in founds])
    turns = np.cumsum(np.r_[0, np.sum(sizes[:, 1:] * sizes[:, :-1], axis=0) <= 0])
    lengths, runs = np.diff(np.r_[0, found.cuts, found.values.size]), []
    for count in range(min(LONGEST_RUN, found.cuts.size), 0, -1):
        one_way = turns[count - 1 :] == turns[: turns.size - count + 1]
        extents = found.cuts[count - 1 :] - found.cuts[: found.cuts.size - count + 1]
        flanks = np.minimum(lengths[:-count], lengths[count:])
        firsts = np.flatnonzero(one_way & (flanks > np.maximum(extents, SLOWEST_JUMP)))
        runs += [(first, first + count - 1) for first in firsts.tolist()]
    return runs


def _fitted(founds: list[Findings], records: list[Record], first: int, last: int) -> Ramp:
    """The best ramp from the stay before the run to the one after it."""
    found, record = founds[0], records[0]
    settling = max(each.settling for each in founds)
    start, end = found.cuts[first], found.cuts[last]
    extent = end - start + settling
    reach = 2 * extent + 4 * int(SLOWEST_JUMP)
    before = found.cuts[first - 1] if first else -start
    after = found.cuts[last + 1] if last + 1 < found.cuts.size else 2 * record.size - end
    rows = slice(max(start - reach, (before + start) // 2), min(end + reach, (end + after) // 2))
    t = record.t[rows]
    y, old = (
        np.array([each.y[rows] for each in records]),
        np.array([each.values[rows] for each in founds]),
    )
    # What else moves there is taken from the model: the cycles, and a line beside the run.
    cycles = np.array([each.shapes.periodic(t) + np.zeros(t.size) for each in founds])
    beside = cycles + np.diff((old - cycles)[:, :2]) * (t - t[0]) / (t[1] - t[0])
    low, high = (old - beside)[:, :1], (old - beside)[:, -1:]
    scatter = np.sqrt(np.mean((y - old) ** 2, axis=1)) + [each.tolerance for each in founds]
    noises = (scatter * [each.inflation**0.5 for each in founds])[:, None]

    def misfit(values: Floats) -> Floats:
        return np.minimum(((y - values) / noises) ** 2, CLIP).sum(axis=(-2, -1))

    def curves(form: int, places: Floats, widths: Floats) -> Floats:
        shares = RAMPS[form](t - places[..., None, None], widths[..., None, None])
        return beside + low + (high - low) * shares

    best = []
    for form in range(len(RAMPS)):
        place, width = (record.t[start] + record.t[end]) / 2, record.t[end] - record.t[start]
        width += settling / 2 + SLOWEST_JUMP
        for span in 1, 1 / 4, 1 / 16:
            grid = span * np.linspace(-1, 1, 9)
            places, widths = np.reshape(
                np.meshgrid(place + width * grid / 2, width * 4**grid), (2, -1)
            )
            misfits = misfit(curves(form, places, widths))
            place, width = places[misfits.argmin()], widths[misfits.argmin()]
        best.append((misfits.min(), place, width, curves(form, np.array(place), np.array(width))))
    least, place, width, values = min(best, key=lambda each: each[0])
    step_price = 2 * math.log(record.size / found.cuts.size) + SIZE_PRICE * len(founds) ** 0.5
    gain = misfit(old) - least + (last - first) * step_price - RAMP_PRICE
    # An edge has had to pay for its own width.
    gain += RAMP_PRICE * bool(settling) / found.cuts.size
    return Ramp(float(gain), first, last, place, width, rows, values)


def _replaced(found: Findings, channel: int, t: Floats, ramps: list[Ramp]) -> Findings:
    """A quick one is one jump, and a slow one is a part of the baseline."""
    values, inner = found.values.copy(), np.zeros(found.labels.size, dtype=bool)
    for ramp in ramps:
        values[ramp.rows], inner[ramp.first + 1 : ramp.last + 1] = ramp.values[channel], True
    found = replace(found, values=values).without(inner)
    places, slow = np.array([(ramp.place, ramp.width > SLOWEST_JUMP) for ramp in ramps]).T
    own: Integers = np.cumsum(~inner)[[ramp.first for ramp in ramps]] - 1
    cuts, jumps = found.cuts.copy(), np.ones(found.cuts.size, dtype=bool)
    limits = np.array([(ramp.rows.start + 1, ramp.rows.stop - 1) for ramp in ramps]).T
    cuts[own], jumps[own] = np.searchsorted(t, places).clip(*limits), slow == 0
    place_errors, size_errors = found.place_errors.copy(), found.size_errors.copy()
    place_errors[own] = [ramp.width / 12**0.5 for ramp in ramps]
    size_errors[own] = found.noise.max() * np.sqrt(4 * found.inflation / (limits[1] - limits[0]))
    found = replace(found, cuts=cuts, place_errors=place_errors, size_errors=size_errors)
    if jumps.all():
        return found
    found = found.only(jumps)
    shapes = found.shapes.with_levels(np.r_[0, np.nancumsum(found.sizes)])
    return replace(found, shapes=shapes, labels=np.arange(found.labels.size), recurring=False)
