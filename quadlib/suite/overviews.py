"""The plot that each kind of result shows of itself."""

from typing import Any

import quadlib as ql
from quadlib.suite import image_plots, plots, showing, signal_plots


def overview(result: Any, frame: int | None) -> Any:
    if isinstance(result, ql.Representation):
        return showing.holoviews(plots.model(result))
    if isinstance(result, ql.DenoisedImage):
        return showing.holoviews(image_plots.overview(result, frame))
    if isinstance(result, ql.DenoisedTraces):
        return showing.holoviews(signal_plots.pooled(result))
    return showing.holoviews(signal_plots.overview(result))
