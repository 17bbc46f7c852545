"""Say when a standard filter or threshold may do better than the result, and what to do then."""

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats
from quadlib.images.scene import Scene, Units
from quadlib.images.smoothing import smoothed
from quadlib.images.tiles import interior

UNCHANGED = 0.15  # of what the least smoothing would remove
SMOOTH = 2.5  # times the share of the noise's variance that is at low frequencies
DEEP, NOTABLE = 4, 0.02  # pixels from any border; and the share of the image that is so far
HIDDEN = 0.06  # of the step to the next branch: detail that may be a material


def of_noise(scene: Scene, units: Units, values: np.ndarray, is_told: bool) -> None:
    residual, dimensions = scene.y - values, len(scene.shape)
    removed, rough = (
        np.abs(units.mixed(each)).mean()
        for each in (residual, scene.y - smoothed(scene.y, dimensions))
    )
    slow = smoothed(residual, dimensions, 2).var()
    if removed < UNCHANGED * rough:
        checks.warn(
            "hardly any noise was found, so values is nearly the input; if there is noise, coarse "
            "rounding or the ringing of a JPEG, pass its size as sigma"
        )
    elif is_told and slow > SMOOTH * scene.spectrum.smoothed_share() * residual.var():
        checks.warn(
            "the residual is not noise, so values has lost detail; lower sigma, or leave it out"
        )
    elif units.is_doubtful and not is_told:
        checks.warn(
            "even the flattest parts are grainy, and a fine texture cannot be told from correlated "
            f"noise; look at residual, and pass a sigma below {units.sigma.mean():.2g} to keep "
            "more, or above it to remove more"
        )


def of_levels(branch: np.ndarray, detail: Floats, heights: Floats, levels: int) -> None:
    """`heights` are the levels of the branches, and `detail` has its channels first."""
    deep = interior(branch, DEEP) & (branch == 0)
    step = np.linalg.norm(heights[1] - heights[0])
    if deep.mean() > NOTABLE and detail[:, deep].std() > HIDDEN * step:
        checks.warn(
            f"the darkest branch seems to hold two materials, such as ink and a stain, which "
            f"{levels} branches cannot part; look at branch, and try levels={levels + 1}"
        )
