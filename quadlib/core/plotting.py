"""What stands behind every result's `plot()`."""

from typing import Any


def plot(result: object, frame: Any = None) -> Any:
    """The one import from `suite`. It waits until now, as the plotting packages load slowly."""
    from quadlib.suite.plots.overviews import overview

    return overview(result, frame)
