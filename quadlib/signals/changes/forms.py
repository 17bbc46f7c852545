"""The forms of a change, each of size 1, and the record of one that was found."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from quadlib.core.checks import Floats

Form = Callable[[Floats, Floats], Floats]  # of the distance from the place, and of the width
CLIP = 4.0  # deviations: a larger residual is an outlier


class Change(NamedTuple):
    place: float
    place_error: float
    kind: str
    size: float
    size_error: float
    width: float = 0.0
    probability: float = 1.0


def chance(gain: float) -> float:
    """That a change is there, if it lowers -2 log likelihood by this more than its price."""
    return float(expit(gain / 4))


def kink(distance: Floats, width: Floats) -> Floats:
    return np.maximum(distance, 0)


def straight(distance: Floats, width: Floats) -> Floats:
    return np.clip(distance / width + 0.5, 0, 1)


def sigmoid(distance: Floats, width: Floats) -> Floats:
    return (1 + np.tanh(2 * distance / width)) / 2


# For both, the width is the size over the steepest slope.
RAMPS: tuple[Form, ...] = straight, sigmoid
