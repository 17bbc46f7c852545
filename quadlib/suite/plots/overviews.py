"""The plot that each kind of result shows of itself."""

from typing import Any

import quadlib as ql
from quadlib.suite.plots import images, models, showing, signals, surfaces


def overview(result: Any, frame: Any) -> Any:
    if isinstance(result, ql.Representation):
        return showing.holoviews(models.model(result))
    if isinstance(result, ql.Surface):
        return showing.holoviews(surfaces.overview(result, frame))
    if isinstance(result, ql.DenoisedImage):
        return showing.holoviews(images.overview(result, frame))
    if isinstance(result, ql.DenoisedTraces):
        return showing.holoviews(signals.pooled(result))
    return showing.holoviews(signals.overview(result))
