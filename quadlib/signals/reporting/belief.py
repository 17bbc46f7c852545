"""How sure each jump is, and whether jumps describe the record at all."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from quadlib.core import checks
from quadlib.core.checks import Floats
from quadlib.signals.record import SUDDEN, Record
from quadlib.signals.reporting.findings import Findings

# The odds below take the rest of the explanation for certain, and so are tempered. With these,
# the probabilities are calibrated; `benchmarks/calibration.py` shows it.
TEMPERATURE = 14.0
FAVOUR = {False: 0.4, True: 1.3}  # log odds, by whether levels recur
SEVERAL = 3  # faint jumps; of one or two, their probabilities say enough
LEAST_MARGIN, MARGIN_A_JUMP = 2.0, 0.1


def probabilities(
    founds: Sequence[Findings], misses: Sequence[Floats], sudden: Floats | float = 0.0
) -> Floats:
    """That a true jump lies near each one, from all the channels and their residuals.

    `sudden` is the record's suddenness there.
    """
    first = founds[0]
    if not first.cuts.size:
        return np.empty(0)
    gains = np.nansum([_gains(*each) for each in zip(founds, misses, strict=True)], axis=0)
    # Between levels that recur, it is a whole stay that may be false: so two jumps.
    gains = gains.min(axis=0) + 2 * (1 + first.recurring) * np.log(
        first.cuts.size / first.values.size
    )
    own = expit(gains / TEMPERATURE + FAVOUR[first.recurring])
    return own * np.where(sudden > SUDDEN, 1, expit(1.5 + max(first.margin, 0) / 4))


def _gains(found: Findings, misses: Floats) -> Floats:
    """What each jump, or the stays before and after it, take off -2 log likelihood."""
    if not found.recurring:
        return (found.sizes / found.size_errors.clip(1e-100))[None] ** 2
    starts = np.r_[0, found.cuts]
    weights = np.isfinite(misses) / (found.noise**2 * found.inflation)
    pulls, masses = (np.add.reduceat(weights * each, starts) for each in (np.nan_to_num(misses), 1))
    stays = [(masses[:-1], -pulls[:-1]), (masses[1:], pulls[1:])]
    return np.array([found.sizes * (found.sizes * mass + 2 * pull) for mass, pull in stays])


def warn_of_doubt(found: Findings, record: Record) -> None:
    faint = np.isfinite(found.margin) and np.count_nonzero(record.suddenness[found.cuts] <= SUDDEN)
    if faint >= SEVERAL and found.margin < LEAST_MARGIN + MARGIN_A_JUMP * faint:
        checks.warn(
            f"{faint} of the {found.cuts.size} jumps may be only the record's own wander or the "
            "shape of its noise, which explain it nearly as well; see the probability in "
            "result.changes, and pass levels=1 for no jumps or levels=k if you know of k levels"
        )
