"""All the changes beside the jumps, in the signal's units."""

import numpy as np

from quadlib.signals.changes.forms import Change
from quadlib.signals.changes.noise_breaks import noise_changes
from quadlib.signals.changes.turns import turns
from quadlib.signals.findings import Findings
from quadlib.signals.record import Record, Units


def other_changes(record: Record, channel: int, found: Findings, units: Units) -> list[Change]:
    seen = ~np.isnan(record.y[channel])
    changes = turns_of(record, channel, found)
    if np.ptp(found.noise):
        residual = (record.y[channel] - found.values) * np.sqrt(record.counts[channel])
        jumps = np.searchsorted(np.flatnonzero(seen), found.cuts)
        changes += noise_changes(record.t[seen], residual[seen], found.noise[seen], jumps)
    return [_in_units(change, units) for change in changes]


def turns_of(record: Record, channel: int, found: Findings) -> list[Change]:
    """The ramps and kinks of the baseline."""
    t, seen = record.t, ~np.isnan(record.y[channel])
    baseline = found.values - found.on_branches(t) - found.cycles(t)
    if np.ptp(baseline) < found.noise.min() / 100:
        return []
    residual = (record.y[channel] - found.values)[seen]
    noise = found.noise[seen] / np.sqrt(record.counts[channel, seen])
    every = turns(t[seen], baseline[seen], residual, noise)
    return [turn for turn in every if not _belongs_to_a_jump(turn, t, found)]


def _belongs_to_a_jump(turn: Change, t: np.ndarray, found: Findings) -> bool:
    """A jump has its edge, and may start a new slope. Among sharp levels it does neither."""
    if len(found.branches) < found.labels.size and not found.settling:
        return False
    reach = turn.width / 2 + 2 * turn.place_error + 2 + 2 * found.place_errors
    after = turn.place - t[found.cuts]
    return bool(np.any((-reach <= after) & (after <= reach + found.settling)))


def _in_units(change: Change, units: Units) -> Change:
    unit = {"kink": units.unit / units.spacing, "ramp": units.unit, "noise": abs(units.unit)}
    place = change.place if change.kind == "noise" else round(change.place, 3)
    return Change(
        units.start + units.spacing * place,
        units.spacing * change.place_error,
        change.kind,
        unit[change.kind] * change.size,
        abs(unit[change.kind]) * change.size_error,
        units.spacing * change.width,
        change.probability,
    )
