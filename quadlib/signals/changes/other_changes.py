"""All the changes beside the jumps, in the signal's units."""

import numpy as np

from quadlib.signals.changes.noise_breaks import noise_changes
from quadlib.signals.changes.turns import turns
from quadlib.signals.record import Record, Units
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.forms import Change


def other_changes(record: Record, found: Findings, units: Units) -> list[Change]:
    t, residual = record.t, record.y - found.values
    noise, spread = np.broadcast_to(found.noise, t.shape), np.sqrt(record.spread)
    baseline = found.beneath(t)
    changes = []
    if np.ptp(baseline) > found.tolerance:
        changes += [
            turn
            for turn in turns(t, baseline, residual, noise * spread)
            if not _belongs_to_a_jump(turn, t, found)
        ]
    if found.noise.size > 1:
        changes += noise_changes(t, residual / spread, noise, found.cuts)
    return [_in_units(change, units) for change in changes]


def _belongs_to_a_jump(turn: Change, t: np.ndarray, found: Findings) -> bool:
    """A jump has its edge, and may start a new slope. Among sharp levels it does neither."""
    if found.recurring and found.sharp:
        return False
    reach = turn.width / 2 + 2 * turn.place_error + 2 + 2 * found.place_errors
    after = turn.place - t.take(found.cuts, mode="clip")
    return bool(np.any((-reach <= after) & (after <= reach + found.settling)))


def _in_units(change: Change, units: Units) -> Change:
    unit = units.unit / (units.spacing if change.kind == "kink" else 1)
    place = change.place if change.kind == "noise" else round(change.place, 3)
    return Change(
        units.start + units.spacing * place,
        units.spacing * change.place_error,
        change.kind,
        unit * change.size,
        unit * change.size_error,
        units.spacing * change.width,
        change.probability,
    )
