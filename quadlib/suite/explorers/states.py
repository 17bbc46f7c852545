"""What an explorer shows of one setting of an experiment."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import quadlib as ql
from quadlib.examples import Draw, Example
from quadlib.suite import plots
from quadlib.suite.lessons import measuring
from quadlib.suite.plots.frames import Frame


class State(NamedTuple):
    plot: Frame | Sequence[Frame]
    numbers: dict[str, object]  # by their names; a float is shown with three digits


def approximation(f: Example, model: ql.Representation) -> State:
    """The model over f and its branches, its index, and its error at points it has not seen."""
    frames = [
        plots.branches(model, f, height=260),
        plots.index(model, height=120),
        plots.pointwise_error(model, f, height=170),
    ]
    numbers = {
        "coefficients": model.size,
        "breakpoints": model.breakpoints.size,
        "L2 error": f"{measuring.l2_error(model, f):.1e}",
    }
    return State(frames, numbers)


def denoising(draw: Draw, results: Mapping[str, ql.Denoised]) -> State:
    """The paper's two panels for one draw of the noise, and each method's error."""
    fits = {"the data": draw.y} | {name: each.values for name, each in results.items()}
    errors: dict[str, object] = {
        f"RMSE, {name}": f"{draw.rmse(values):.1f}" for name, values in fits.items()
    }
    return State(plots.comparison(results, draw.truth), errors)


def written(numbers: Mapping[str, object]) -> dict[str, object]:
    return {name: f"{n:.3g}" if isinstance(n, float) else n for name, n in numbers.items()}
