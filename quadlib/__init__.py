"""Approximate and denoise functions with jumps as roots of smooth polynomial equations.

Each name is imported when it is first used, so the paper's methods load only `core` and `paper`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from quadlib import moved

if TYPE_CHECKING:
    from quadlib.core.checks import QuadlibWarning
    from quadlib.core.denoising.denoised import Denoised
    from quadlib.core.denoising.denoised_image import DenoisedImage
    from quadlib.core.image_model import ImageRepresentation
    from quadlib.core.representation import Representation
    from quadlib.core.surface import Surface
    from quadlib.files.loading import load
    from quadlib.files.reading import read_signal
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

_HOMES = {
    "Denoised": "core.denoising.denoised",
    "DenoisedChannels": "signals.denoised_channels",
    "DenoisedImage": "core.denoising.denoised_image",
    "DenoisedTraces": "signals.denoised_traces",
    "ImageRepresentation": "core.image_model",
    "QuadlibWarning": "core.checks",
    "Representation": "core.representation",
    "Surface": "core.surface",
    "approximate": "functions.approximate",
    "denoise": "signals.denoise",
    "denoise_debiased": "paper.moments",
    "denoise_image": "images.denoise_image",
    "denoise_image_debiased": "paper.image_moments",
    "denoise_iterative": "paper.iterative",
    "denoise_least_squares": "paper.moments",
    "denoise_traces": "signals.denoise_traces",
    "fit": "paper.least_squares",
    "fit_greedy": "paper.greedy",
    "fit_rank_revealing": "paper.rank_revealing",
    "fit_sparse": "paper.sparse",
    "fit_surface": "paper.surface",
    "load": "files.loading",
    "read_signal": "files.reading",
}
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

moved.redirect()

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'quadlib' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"quadlib.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
