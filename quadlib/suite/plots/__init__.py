"""The plots that the lessons, the reports and the dashboard share, as plain data."""

from quadlib.suite.plots.models import (
    against,
    branches,
    convergence,
    functions,
    index,
    model,
    pointwise_error,
    spread,
)
from quadlib.suite.plots.saving import save
from quadlib.suite.plots.signals import comparison, denoised

__all__ = [
    "against",
    "branches",
    "comparison",
    "convergence",
    "denoised",
    "functions",
    "index",
    "model",
    "pointwise_error",
    "save",
    "spread",
]
