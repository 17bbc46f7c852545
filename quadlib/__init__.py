"""Approximate and denoise functions with jumps as roots of smooth polynomial equations."""

from quadlib.core.checks import QuadlibWarning
from quadlib.core.representation import Representation
from quadlib.core.storage import load
from quadlib.denoising.automatic.denoise import denoise
from quadlib.denoising.iterative import denoise_iterative
from quadlib.denoising.moments import denoise_debiased, denoise_least_squares
from quadlib.denoising.result import Denoised
from quadlib.fitting.automatic.approximate import approximate
from quadlib.fitting.greedy import fit_greedy
from quadlib.fitting.least_squares import fit
from quadlib.fitting.rank_revealing import fit_rank_revealing

__all__ = [
    "Denoised",
    "QuadlibWarning",
    "Representation",
    "approximate",
    "denoise",
    "denoise_debiased",
    "denoise_iterative",
    "denoise_least_squares",
    "fit",
    "fit_greedy",
    "fit_rank_revealing",
    "load",
]
