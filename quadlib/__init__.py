"""Approximate and denoise functions with jumps as roots of smooth polynomial equations."""

from typing import TYPE_CHECKING, Any

from quadlib.core.checks import QuadlibWarning
from quadlib.core.denoising.denoised import Denoised
from quadlib.core.denoising.denoised_image import DenoisedImage
from quadlib.core.image_model import ImageRepresentation
from quadlib.core.representation import Representation
from quadlib.core.surface import Surface
from quadlib.files.loading import load
from quadlib.functions.approximate import approximate
from quadlib.images.denoise_image import denoise_image
from quadlib.paper.greedy import fit_greedy
from quadlib.paper.image_moments import denoise_image_debiased
from quadlib.paper.iterative import denoise_iterative
from quadlib.paper.least_squares import fit
from quadlib.paper.moments import denoise_debiased, denoise_least_squares
from quadlib.paper.rank_revealing import fit_rank_revealing
from quadlib.paper.sparse import fit_sparse
from quadlib.paper.surface import fit_surface
from quadlib.signals.denoise import denoise
from quadlib.signals.denoise_traces import denoise_traces
from quadlib.signals.denoised_channels import DenoisedChannels
from quadlib.signals.denoised_traces import DenoisedTraces

if TYPE_CHECKING:
    from quadlib.files.reading import read_signal

__all__ = [
    "Denoised",
    "DenoisedChannels",
    "DenoisedImage",
    "DenoisedTraces",
    "ImageRepresentation",
    "QuadlibWarning",
    "Representation",
    "Surface",
    "approximate",
    "denoise",
    "denoise_debiased",
    "denoise_image",
    "denoise_image_debiased",
    "denoise_iterative",
    "denoise_least_squares",
    "denoise_traces",
    "fit",
    "fit_greedy",
    "fit_rank_revealing",
    "fit_sparse",
    "fit_surface",
    "load",
    "read_signal",
]


def __getattr__(name: str) -> Any:
    if name == "read_signal":  # it needs pandas, which is slow to import
        from quadlib.files.reading import read_signal

        return read_signal
    raise AttributeError(f"module 'quadlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
