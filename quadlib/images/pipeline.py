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
from quadlib.images.states import State
from quadlib.images.tiles import enlarged

SEARCHED = 140_000  # pixels, down to which a larger image is binned for the search
HIDING = 5  # pixels in a bin, from which it may hide a material
RESOLVED = 1e-4  # of the range: a shading is sought no more finely
WIDE = {2: 41, 3: 13}  # sides of a window of about two thousand pixels
SMOOTHED = 70 / 256  # of white noise's variance, left by smoothing twice along one axis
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
        report(0.02, "measuring the noise")
        scene, units, spikes = make_scene(image, sigma)
        report(0.2, "finding the branches")
        small = scene.reduced(SEARCHED)
        state = branch_search.search(small, levels)
        report(0.3, "labelling")
        if small is not scene:
            guess = labelling.nearest(
                scene, state.surfaces, enlarged(state.found.labels, scene.shape)
            )
            state = states.relabelled(
                scene, state.surfaces, guess, state._replace(blur=0.0, scale=None)
            )
            # The binning may have hidden some branches.
            if state.is_rough and levels != 1 and scene.valid.size > HIDING * small.valid.size:
                state = min(
                    state,
                    branch_search.from_close_up(scene, small, state, levels),
                    key=lambda each: each.score,
                )
        report(0.5, "refitting")
        state = states.refitted(
            scene, state.found.labels, state._replace(scale=None), state.surfaces.form
        )
        report(0.7, "keeping the detail")
        mean = labelling.blurred(state.found.mean, state.blur)
        values = _with_detail(scene, mean)
        warning.of_residual(scene, values)
        if levels != 1:
            warning.of_branches(scene, state, values - mean)
        spread = sum(channel.var(dtype=float) for channel in scene.y)
        detail = min(np.mean((values - mean) ** 2, dtype=float) * len(image) / (spread + 1), 1.0)
        least = np.maximum(
            units.sigma / 10, RESOLVED * (scene.extent + 1) * np.abs(units.mixing).max(axis=1)
        )
        del scene, small, mean
        report(0.9, "finding the shading")
        model, heights = _model(state, units, channel_axis)
        values = units.restored(values)
        shadings = [shading.found(*each) for each in zip(values, least, strict=True)]
    values += model.striping()
    np.copyto(values, image, where=spikes & ~np.isnan(image))
    return DenoisedImage(image, values, model, units.sigma, heights, float(detail), shadings)


def _with_detail(scene: Scene, model: np.ndarray) -> np.ndarray:
    """The branches where the residual is noise, and elsewhere an estimate that assumes none."""
    residual, dimensions = (scene.y - model) * scene.valid, len(scene.shape)
    detail = shrinking.outstanding(residual, scene.variance, scene.spectrum)
    # A faint texture shows in no one coefficient, but in the energy of a wide window.
    faint = np.mean(smoothed(smoothed(residual, dimensions), dimensions) ** 2, axis=0)
    left = scene.spectrum.smoothed_share(scene.shape)
    faint = uniform_filter(faint / scene.variance, WIDE[dimensions]) / left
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
    middles = units.restored(fit.limits[order].mean(axis=1).T).T
    reaches = np.ptp(fit.limits[order], axis=1) / 2 @ np.abs(units.mixing).T
    limits = np.stack([middles - reaches, middles + reaches], axis=1)
    baseline = units.mixed(fit.baseline)
    return ImageRepresentation(
        numbers[labels],
        coefficients,
        baseline,
        state.blur,
        channel_axis,
        limits,
        lines=units.lines if any(map(np.any, units.lines)) else None,
    ), heights[order]
