"""Approximate and denoise functions with jumps as roots of smooth polynomial equations."""

from typing import TYPE_CHECKING, Any

from quadlib.core.checks import QuadlibWarning
from quadlib.core.image_model import ImageRepresentation
from quadlib.core.representation import Representation
from quadlib.core.storage import load
from quadlib.denoising.automatic.denoise import denoise
from quadlib.denoising.images.debiased import denoise_image_debiased
from quadlib.denoising.images.denoise import denoise_image
from quadlib.denoising.images.result import DenoisedImage
from quadlib.denoising.iterative import denoise_iterative
from quadlib.denoising.moments import denoise_debiased, denoise_least_squares
from quadlib.denoising.result import Denoised
from quadlib.denoising.several import DenoisedChannels
from quadlib.fitting.automatic.approximate import approximate
from quadlib.fitting.greedy import fit_greedy
from quadlib.fitting.least_squares import fit
from quadlib.fitting.rank_revealing import fit_rank_revealing

if TYPE_CHECKING:
    from quadlib.suite.files.reading import read_signal

__all__ = [
    "Denoised",
    "DenoisedChannels",
    "DenoisedImage",
    "ImageRepresentation",
    "QuadlibWarning",
    "Representation",
    "approximate",
    "denoise",
    "denoise_debiased",
    "denoise_image",
    "denoise_image_debiased",
    "denoise_iterative",
    "denoise_least_squares",
    "fit",
    "fit_greedy",
    "fit_rank_revealing",
    "load",
    "read_signal",
]


def __getattr__(name: str) -> Any:
    if name == "read_signal":  # it needs pandas, which is slow to import
        from quadlib.suite.files.reading import read_signal

        return read_signal
    raise AttributeError(f"module 'quadlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
