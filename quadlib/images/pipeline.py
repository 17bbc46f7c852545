"""From a checked image to its result: into the search's units, through it, and out again."""

import numpy as np
from scipy.ndimage import uniform_filter
from threadpoolctl import threadpool_limits

from quadlib.core.checks import Floats
from quadlib.core.denoising.denoised_image import DenoisedImage
from quadlib.core.image_model import ImageRepresentation
from quadlib.core.progress import Report
from quadlib.images import branch_search, labelling, shading, shrinking, states, warning
from quadlib.images.scene import Scene, Units, make_scene
from quadlib.images.smoothing import smoothed
from quadlib.images.spectrum import SMOOTHED
from quadlib.images.states import State
from quadlib.images.tiles import enlarged

SEARCHED = 140_000  # pixels, down to which a larger image is binned for the search
HIDING = 5  # pixels in a bin, from which it may hide a material
RESOLVED = 1e-4  # of the range: a shading is sought no more finely
WIDE = 1800  # pixels in a window
FAINT = 3.0  # a faint texture has about this many times the energy that smoothing leaves
GUIDE = 0.3  # the branches' share in the estimate that guides Wiener's filter
HALF_TRUST = 0.02  # mean square of the detail, in variances, at which the branches count for half


def solve(
    image: Floats,
    channel_axis: int | None,
    sigma: Floats | None,
    levels: int | None,
    report: Report,
) -> DenoisedImage:
    with threadpool_limits(1):  # the tiles fill the cores
        report(0, "measuring the noise")
        scene, units, outliers = make_scene(image, sigma)
        report(0.2, "finding the branches")
        small = scene.reduced(SEARCHED)
        state = branch_search.search(small, levels)
        report(0.4, "labelling")
        if small is not scene:
            guess = labelling.nearest(
                scene, state.surfaces, enlarged(state.found.labels, scene.shape)
            )
            state = states.relabelled(
                scene, state.surfaces, guess, state._replace(blur=0.0, pull=None)
            )
            # The binning may have hidden some branches.
            if state.is_rough and levels != 1 and scene.valid.size > HIDING * small.valid.size:
                state = branch_search.from_close_up(scene, small, state, levels)
        state = states.refitted(
            scene, state.found.labels, state._replace(pull=None), state.surfaces.form
        )
        report(0.7, "keeping the detail")
        mean = labelling.blurred(state.found.mean, state.blur)
        values = _with_detail(scene, mean)
        warning.of_noise(scene, units, values, sigma is not None)
        spread = sum(channel.var(dtype=float) for channel in scene.y)
        detail = values - mean
        share = min(np.mean(detail**2, dtype=float) * len(image) / (spread + 1), 1.0)
        del scene, small, mean
        report(0.9, "finding the shading")
        model, heights = _model(state, units, channel_axis)
        values = units.restored(values)
        shadings = [
            shading.found(channel, max(size / 10, RESOLVED * np.ptp(channel)) or 1.0)
            for channel, size in zip(values, units.sigma, strict=True)
        ]
    values += model.striping()
    if levels and model.degree > 1:
        warning.of_levels(model.index, units.mixed(detail), heights, levels)
    words = shading.described(shadings)
    return DenoisedImage(
        image, values, model, units.sigma, heights, float(share), shadings, words, outliers
    )


def _with_detail(scene: Scene, model: np.ndarray) -> np.ndarray:
    """The branches where the residual is noise, and elsewhere an estimate that assumes none."""
    residual, dimensions = (scene.y - model) * scene.valid, len(scene.shape)
    detail = shrinking.outstanding(residual, scene.variance, scene.spectrum)
    # A faint texture shows in no one coefficient, but in the energy of a wide window.
    faint = np.mean(smoothed(residual, dimensions, 2) ** 2, axis=0)
    left = scene.spectrum.smoothed_share()
    faint = uniform_filter(faint / scene.variance, int(WIDE ** (1 / dimensions)) | 1) / left
    faint = (faint - 1 - 0.2 * scene.spectrum.area**0.5) * SMOOTHED**dimensions
    energy = uniform_filter(np.mean(detail**2, axis=0) / scene.variance, 7).clip(0)
    energy += FAINT * faint.clip(0)
    doubt = energy / (energy + np.float32(HALF_TRUST))
    guide = scene.pilot + GUIDE * (model + detail - scene.pilot)
    del energy, faint, residual
    detail += doubt * (
        shrinking.denoised(scene.y, scene.variance, scene.spectrum, guide) - model - detail
    )
    return model + detail


def _model(
    state: State, units: Units, channel_axis: int | None
) -> tuple[ImageRepresentation, Floats]:
    """In the image's units, with the darkest branch first; and the level of each."""
    fit, labels = state.surfaces, state.found.labels
    used = np.flatnonzero(np.bincount(labels.ravel()))
    heights = units.restored(fit.levels.T).T
    order = used[np.argsort(heights[used].mean(axis=1), kind="stable")]
    numbers = np.zeros(len(heights), np.int16)
    numbers[order] = np.arange(order.size)
    coefficients = np.array([units.mixed(branch) for branch in fit.branches[order]])
    coefficients.reshape(order.size, units.centre.size, -1)[..., 0] += units.centre
    baseline = units.mixed(fit.baseline)
    lines = units.lines if any(map(np.any, units.lines)) else None
    model = ImageRepresentation(
        numbers[labels], coefficients, baseline, state.blur, channel_axis, lines=lines
    )
    return model, heights[order]
