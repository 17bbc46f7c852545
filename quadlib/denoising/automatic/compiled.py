"""Numba's settings for the inner loops, and the pieces that several of them share."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

TERM_PRICE = 2.5
BEND_PRICE = 5.0
CLIP = 4.0  # innovations beyond this many deviations are kept out of the noise's memory


def compiled(function: F) -> F:
    """Compile on first use. Releasing the GIL lets a server's other threads go on."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
    try:
        return numba.njit(cache=True, **options)(function)  # type: ignore[call-overload]
    except RuntimeError:  # no folder to cache in
        return numba.njit(**options)(function)  # type: ignore[call-overload]


@compiled
def loss(error: float, dof: float) -> float:
    """-2 log density of Student's t, less its constant. Infinite `dof` is the normal."""
    return error * error if dof == np.inf else (dof + 1) * math.log1p(error * error / dof)


@compiled
def level_price(mass: float) -> float:
    """What it costs, in -2 log likelihood, to state a level in a range near 2 with total weight
    `mass`: the log of the number of levels that the samples can tell apart, squared."""
    return math.log(mass + 20.0)


@compiled
def term_price(degree: int, evidence: float) -> float:
    """The price of one more coefficient, whose square is `evidence` standard errors squared.

    Large ones take more digits. The first is dearest: a branch that bends at all is likely to
    need several.
    """
    return TERM_PRICE + math.log1p(evidence) + (BEND_PRICE if degree == 1 else 0.0)
