"""Functions, signals, traces and images to try the methods on.

The traces are in `switching`, the images in `images`, and the measured data in `real_data`.
"""

from quadlib.examples.functions import (
    FUNCTIONS,
    HARDER,
    Example,
    kink,
    one_jump,
    oscillation,
    relu,
    sigmoid,
    two_jumps,
    walsh,
)
from quadlib.examples.noisy_steps import (
    CASES,
    HIGH,
    LAST_LOW,
    LOW,
    Case,
    Draw,
    noisy_manifold,
    noisy_step,
)
from quadlib.examples.real_data import RECORDS, nile_path
from quadlib.examples.signals import SIGNALS, correlated_noise

__all__ = [
    "CASES",
    "FUNCTIONS",
    "HARDER",
    "HIGH",
    "LAST_LOW",
    "LOW",
    "RECORDS",
    "SIGNALS",
    "Case",
    "Draw",
    "Example",
    "correlated_noise",
    "kink",
    "nile_path",
    "noisy_manifold",
    "noisy_step",
    "one_jump",
    "oscillation",
    "relu",
    "sigmoid",
    "two_jumps",
    "walsh",
]
