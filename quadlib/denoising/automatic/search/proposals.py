"""Changes to one part of an explanation that look worth a trial. None of them decides anything."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.core.checks import Floats
from quadlib.denoising.automatic.kernels.emission import COUNTED, NORMAL, ROUNDED
from quadlib.denoising.automatic.model.edge import Edge
from quadlib.denoising.automatic.model.index import LONGEST_STAY, Levels, Path, Steps, dwell_times
from quadlib.denoising.automatic.model.noise import Noise
from quadlib.denoising.automatic.model.shapes import CYCLE, DRIFT, OWN, Cycle
from quadlib.denoising.automatic.model.wander import RINGING, SLOW, Relaxation, Sway, Walk, Wander
from quadlib.denoising.automatic.record import rough_size
from quadlib.denoising.automatic.search.fitting import Fit, scored, without_index
from quadlib.denoising.automatic.search.spectrum import MOST_HARMONICS, strongest_line

# A name, by which the search knows what it has tried, and the changed fit with a path to start on.
Proposals = Iterator[tuple[str, Fit]]

HINT = 2.0  # standard errors: less than this is not worth a trial
PLAIN = 4.0  # and more than this needs no test of its removal
FEWEST_SAMPLES = 12  # with fewer, only steps in white noise can be told apart
MOST_DEGREE, MOST_OWN_DEGREE = 14, 6
MOST_CYCLES = 4
WARY = 0.003  # odds of a jump, at which only the plain ones are left
BEHIND = 10.0
EAGER = 0.005  # a first rate of jumps, high enough to show any that the record has


def noises(fit: Fit) -> Proposals:
    record, noise = fit.record, fit.explanation.noise
    if record.lattice and record.sigma is None:
        if noise.law != COUNTED:
            bare = fit.explanation.shapes.resized([0] * len(fit.explanation.shapes.extents))
            yield "counts", fit.changed(noise=Noise(noise.size, COUNTED), shapes=bare)
        if noise.law != ROUNDED and noise.size < 1.5 * record.lattice.quantum:
            yield "rounding", fit.changed(noise=replace(noise, law=ROUNDED))
    if noise.law == COUNTED:
        return
    surprise = fit.track.surprise
    if noise.outliers:
        if noise.outliers * record.size < 20 or noise.reach < 10:
            yield "no outliers", fit.changed(noise=replace(noise, outliers=0.0))
    else:
        squares = surprise**2 / max(np.mean(surprise**2), 1e-300)
        heavy = (np.mean(squares**2) - 3) * math.sqrt(record.size / 24) > HINT
        # Outliers may also have been taken for two jumps each.
        if heavy or (isinstance(fit.explanation.index, Steps) and (fit.path.lengths == 1).any()):
            bulk = float(np.median(np.abs(surprise))) / 0.6745 if noise.law == NORMAL else 1
            size = record.sigma or max(noise.size * bulk, noise.least(record))
            wild = replace(noise, size=size, outliers=0.03, reach=max(4, (noise.size / size) ** 2))
            yield "outliers", scored(fit.changed(noise=wild))
    # Spikes of one size would be cheaper as pairs of like steps than as outliers of any size.
    misses = np.abs(record.y - fit.smoothed.values)
    lone = (fit.path.lengths[1:-1] == 1) & (fit.jumps[1:] * fit.jumps[:-1] < 0)
    spikes = np.r_[np.abs(fit.jumps[1:][lone]), misses[misses > 2 * PLAIN * noise.size]]
    if spikes.size > 3 + 3 * np.sum(fit.path.lengths == 2) and not noise.spike:
        share, spike = min(spikes.size / record.size, 0.3), float(np.median(spikes))
        wild = replace(noise, outliers=share, reach=4.0, spike=spike)
        yield "spikes", scored(fit.changed(noise=wild), WARY)


def memories(fit: Fit) -> Proposals:
    noise, count = fit.explanation.noise, fit.record.size
    if noise.law == COUNTED:
        return
    surprise = np.clip(fit.track.surprise, -3, 3)
    one, two = (surprise[k:] @ surprise[:-k] / (surprise @ surprise + 1e-300) for k in (1, 2))
    hint = HINT / math.sqrt(count)
    if noise.first is None:
        # False jumps and wander both soak up memory, and then leave no hint of it.
        if abs(one) > hint or fit.explanation.wanders or fit.doubtful:
            yield "memory", fit.changed(noise=replace(noise, first=float(one)))
    elif noise.second is None and max(abs(one), abs(two)) > hint:
        yield "longer memory", fit.changed(noise=replace(noise, second=float(two) / 2))
    if noise.second is not None and abs(noise.second) < 2 * hint:
        yield "shorter memory", fit.changed(noise=replace(noise, second=None))
    elif noise.first is not None and abs(noise.first) < 2 * hint:
        yield "no memory", fit.changed(noise=replace(noise, first=None, second=None))


def unevenness(fit: Fit) -> Proposals:
    record, noise = fit.record, fit.explanation.noise
    if record.sigma is not None or noise.law == COUNTED:
        return
    squares = noise.squares(record, fit.path.branch, fit.track.surprise)
    if (
        noise.by_stretch is None
        and (own := noise.for_stretches(record, squares, fit.path.cuts)).factors_price
    ):
        yield "noise by stretch", fit.changed(noise=own)
    if noise.by_stretch is not None:
        yield "even noise", fit.changed(noise=noise.even())


def wanders(fit: Fit) -> Proposals:
    record, old = fit.record, fit.explanation
    level = fit.path.grounded()
    rest = record.y - fit.stays - old.shapes.periodic(record.t)
    white = replace(old.noise, first=None, second=None)
    if old.noise.law == NORMAL and record.sigma is None:
        size = rough_size(rest, fit.samples.spread)
        white = replace(white, size=max(min(size, old.noise.size), record.floor))
    flat = old.shapes.with_extent(DRIFT, 0)
    sloping = old.shapes.drift.size or (isinstance(old.wander, Walk) and old.wander.order > 1)
    choices = [white, old.noise] if old.noise.memory else [white]
    if isinstance(old.wander, Walk) and old.wander.order == 1 and white.law == NORMAL:
        # A rough walk may be a smooth one in noise with memory.
        choices[1:] = [replace(white, size=record.sigma or 1.3 * white.size, first=0.45)]
    for noise in choices:
        base, trials = fit.changed(level, shapes=flat, noise=noise), []
        for order in 1, 2, 3:
            fresh = old.wander if isinstance(old.wander, Walk) else Walk(order, 1.0)
            walk = Walk(order, 1.0, fresh=fresh.fresh, fresh_span=fresh.fresh_span)
            # A rough walk has no slope of its own, so it keeps a trend beside it.
            trials.append(
                best_rate(_with_trend(base, rest) if order == 1 and sloping else base, walk)
            )
        trials.sort(key=lambda trial: -trial[0])
        # A guess at the noise leaves the likelihood well short of what tuning will make it.
        guessed = noise.memory != old.noise.memory
        # And faint steps may have left a wander nothing to explain along this path.
        bar = fit.log_likelihood + (-BEHIND if fit.doubtful or old.wanders else 1)
        bar -= 0.1 * record.size * guessed
        for log_likelihood, trial in trials[:2]:
            if log_likelihood > bar or len(old.wander.climbs) > 1:
                yield f"walk {trial.explanation.wander.order} {noise is white}", trial  # type: ignore[attr-defined]
    if old.wanders or old.noise.memory:
        for sway in _sways(rest - old.shapes.polynomial(record.t)):
            yield f"sway {sway.second is None}", fit.changed(level, wander=sway, noise=white)


def _with_trend(fit: Fit, rest: Floats) -> Fit:
    if fit.explanation.noise.law == COUNTED:
        return fit
    record, shapes = fit.record, fit.explanation.shapes
    slope = np.polyfit(2 * record.t / record.span, rest, 1)[:1]
    return fit.changed(shapes=replace(shapes, drift=slope))


def best_rate(fit: Fit, walk: Walk) -> tuple[float, Fit]:
    """From smooth to rough, until the likelihood has passed its top."""
    size, width = fit.explanation.noise.size, fit.record.span / (4 if walk.order > 1 else 8)
    best = -math.inf, fit
    while width > 0.2:
        trial = fit.changed(wander=replace(walk, rate=size**2 / width ** (2 * walk.order)))
        if (log_likelihood := trial.log_likelihood) > best[0]:
            best = log_likelihood, trial
        elif log_likelihood < best[0] - 5:
            break
        width /= 3
    return best if best[0] > -math.inf else (-math.inf, fit.changed(wander=walk))


def _sways(rest: np.ndarray) -> Iterator[Sway]:
    """By the Yule-Walker equations, leaving out lag zero, which holds the white noise."""
    rest = rest - rest.mean()
    lags = np.array([rest[k:] @ rest[:-k] for k in range(1, min(rest.size // 2, 16))]) / rest.size
    if lags.size < 5 or not lags.any():
        return
    if lags[0] > 0 and (first := lags[1:5].sum() / lags[:4].sum()) > SLOW - 0.1:
        yield Sway(math.sqrt(lags[0]), min(first, 0.999))
    one, two = np.linalg.lstsq(np.c_[lags[1:-1], lags[:-2]], lags[2:])[0]
    if two < RINGING:
        two = max(two, -0.98)
        first = np.clip(one / (1 - two), -0.99, 0.9999)
        yield Sway(math.sqrt(np.abs(lags).max()), float(first), float(two))


def stillness(fit: Fit) -> Proposals:
    """Polynomials of the degrees that pay, beside the wander or in its place."""
    old = fit.explanation
    # What is left of a count once a drift is taken from it is no count.
    degree = min(MOST_DEGREE, fit.record.size // 6) * (old.noise.law != COUNTED)
    own = min(MOST_OWN_DEGREE, fit.path.cuts.size // 4) if 1 < old.index.branches <= 8 else 0
    smooth = isinstance(old.wander, Walk) and old.wander.order > 1
    yield from _reshaped("degrees", fit, {DRIFT: 0 if smooth else degree, OWN: own})
    if old.wanders:
        shapes = old.shapes
        if isinstance(old.index, Levels):
            offset = np.mean(fit.smoothed.values - fit.stays)
            shapes = replace(
                shapes, branches=shapes.branches + offset * np.eye(1, len(shapes.branches.T))
            )
        path = fit.path.grounded()
        still = fit.changed(path, wander=Wander(), shapes=shapes)
        yield from _reshaped("no wander", still, {DRIFT: degree, OWN: own}, always=True)
        if old.noise.law != COUNTED:
            noise = replace(old.noise, first=0.5, second=None)
            yield "wander as memory", still.changed(noise=noise)


def _reshaped(name: str, fit: Fit, limits: dict[int, int], always: bool = False) -> Proposals:
    """The best degrees and harmonics within `limits`, if they differ from those in use."""
    explanation = fit.explanation
    extents = explanation.shapes.extents
    wide = [limits.get(group, extent) for group, extent in enumerate(extents)]
    wide = np.maximum(wide, extents).tolist()
    # Outliers are judged anew once the shapes fit; until then, any sample might look like one.
    noise = replace(explanation.noise, outliers=0.0) if always else explanation.noise
    try:
        normal = fit.changed(shapes=explanation.shapes.resized(wide), noise=noise).normal
        best, _ = normal.best_extents()
        if always or best != extents:
            trial = fit.changed(shapes=explanation.shapes.resized(best), noise=noise)
            yield f"{name} {best}", fit.changed(shapes=trial.normal.solved())
    except np.linalg.LinAlgError:
        return


def slopes(fit: Fit) -> Proposals:
    """Slopes that start afresh at each jump or at bends, and steps that relax."""
    record, old = fit.record, fit.explanation
    walk = old.wander if isinstance(old.wander, Walk) else None
    bent = old.wanders or old.shapes.drift.size or old.noise.memory or not old.edge.is_sharp
    if (
        isinstance(old.index, Steps)
        and bent
        and not old.bends
        and (old.wanders or old.shapes.drift.size or fit.doubtful)
    ):
        stay = record.span / fit.path.lengths.size
        slope = max(fit.slope, old.noise.size / stay)
        if walk and len(walk.rungs) > 1:
            yield "fresh slopes", fit.changed(wander=replace(walk, fresh=slope, fresh_span=stay))
        base = fit.changed(fit.path.grounded(), shapes=old.shapes.with_extent(DRIFT, 0))
        trials = [best_rate(base, Walk(order, 1.0, slope, stay)) for order in (2, 3)]
        for log_likelihood, trial in trials:
            if log_likelihood > fit.log_likelihood - BEHIND:
                yield "pieces", trial
    plain = without_index(fit).changed(
        Path.steady(record.size), shapes=old.shapes.with_extent(DRIFT, 0)
    )
    plain = plain.changed(shapes=plain.explanation.shapes.with_levels(np.zeros(1)))
    if walk and walk.order > 1 and (old.bends or len(walk.rungs) > 1):
        straight = Walk(2, old.noise.size**2 / record.span**4, fit.slope)
        steps = fresh_steps(fit, 4 / record.size).with_bends(True)
        steps = replace(steps, shares=np.r_[steps.shares[:-1] / 50, 0.99])
        yield "bends", scored(plain.changed(index=steps, wander=straight))
    changes = np.diff(record.y)
    lopsided = abs(np.mean(changes**3)) > PLAIN * np.sqrt(np.mean(changes**6) / changes.size) / 3
    lopsided &= bool(bent or fit.doubtful)
    if (
        lopsided or (bent and fit.path.cuts.size > 2 and (old.wanders or fit.doubtful))
    ) and not isinstance(old.wander, Relaxation):
        if old.noise.law == NORMAL:
            plain = plain.changed(noise=Noise(record.roughness))
        plain = plain.changed(index=fresh_steps(fit, EAGER))
        trials = [scored(plain.changed(wander=Relaxation(time))) for time in (10.0, 40.0)]
        best = min(trials, key=lambda trial: trial.score)
        if best.path.cuts.size < 2 * fit.path.cuts.size + 0.02 * record.size:
            yield "relaxation", best


def ladders(fit: Fit) -> Proposals:
    """Roughness that varies along the record."""
    record, old = fit.record, fit.explanation
    if old.index.branches > 1 or not (old.wanders or old.shapes.drift.size > 3):
        return
    walk = old.wander if isinstance(old.wander, Walk) else None
    noise = old.noise.even()
    if walk and walk.order == 1 and noise.law == NORMAL:  # it has taken much of the noise
        noise = Noise(record.roughness)
    base = fit.changed(fit.path.grounded(), shapes=old.shapes.with_extent(DRIFT, 0), noise=noise)
    for order in 2, 3:
        if not (walk and walk.order == order and len(walk.rungs) > 1):
            ladder = replace(walk or Walk(order, 1.0), order=order).with_ladder(record, noise.size)
            yield f"ladder {order}", scored(base.changed(wander=ladder))
    if walk and len(walk.rungs) > 1 or isinstance(old.wander, Sway) and len(old.wander.rungs) == 1:
        rest = fit.samples.y - fit.stays
        sways = [old.wander] if isinstance(old.wander, Sway) else list(_sways(rest))[-1:]
        for sway in sways:
            yield "bursts", scored(base.changed(wander=sway.with_ladder(noise.size)))


def cycles(fit: Fit) -> Proposals:
    record, old = fit.record, fit.explanation
    shapes = old.shapes
    if old.noise.law == COUNTED:
        return
    if shapes.cycles:
        limits = {CYCLE + k: _harmonics(cycle.frequency) for k, cycle in enumerate(shapes.cycles)}
        yield from _reshaped("harmonics", fit, limits)
    if len(shapes.cycles) == MOST_CYCLES:
        return
    if record.whole is None:
        frequency = strongest_line(record.t, fit.samples.y - fit.stays)
    else:  # the gaps of an excerpt would give every line aliases
        whole = record.whole
        frequency = strongest_line(whole.t, whole.y - shapes.periodic(whole.t))
    if isinstance(old.wander, Sway) and old.wander.second and not shapes.cycles:
        yield from _with_cycle(
            fit.changed(fit.path.grounded(), wander=Wander()), math.acos(old.wander.first)
        )
    if frequency is not None:
        yield from _with_cycle(fit, frequency)


def _with_cycle(fit: Fit, frequency: float) -> Proposals:
    old, shapes = fit.explanation, fit.explanation.shapes
    added = replace(shapes, cycles=(*shapes.cycles, Cycle(frequency, np.zeros(1, complex))))
    limits = {CYCLE + len(shapes.cycles): _harmonics(frequency)}
    for name, trial in _reshaped("cycle", fit.changed(shapes=added), limits, always=True):
        found = trial.explanation.shapes.cycles[len(shapes.cycles) :]
        # Beside the main cycle, lines that are lost in the noise are hum, and are left there.
        if found and (not shapes.cycles or np.abs(found[0].amplitudes).max() > old.noise.size):
            yield f"{name} {frequency:.3g}", trial


def _harmonics(frequency: float) -> int:
    return max(min(MOST_HARMONICS, int(1.01 * math.pi / frequency)), 1)


def edges(fit: Fit) -> Proposals:
    old, path = fit.explanation, fit.path
    if not path.cuts.size or old.noise.law == COUNTED:
        return
    if not old.edge.is_sharp:
        yield "sharp edges", scored(fit.changed(edge=Edge()))
        return
    sizes = fit.jumps
    # A slow edge leaves steps that follow each other the same way, or misses beside a jump.
    beside = np.clip(path.cuts[:, None] + np.arange(-1, 3), 0, fit.record.size - 1)
    misses = ((fit.record.y - fit.smoothed.values)[beside] / old.noise.size) ** 2
    brief = path.lengths[1:-1] < 0.25 * path.lengths.mean()
    chained = np.sum(brief * np.sign(sizes[1:] * sizes[:-1])) > math.sqrt(brief.sum()) / 2
    missed = (misses.mean() - 1) * math.sqrt(misses.size / 2) > HINT
    if not (chained or missed or len(old.wander.rungs) > 1 or old.noise.factors_price):
        return
    base = fit
    stays = np.bincount(path.labels, path.lengths) / np.bincount(path.labels).clip(1)
    if isinstance(old.index, Steps):
        base = fit.changed(index=fresh_steps(fit, old.index.rate / 2))
    elif stays.min() < 0.1 * stays.max():  # such a level may be only a part of the edge
        base = without_index(fit).changed(index=fresh_steps(fit, old.index.rate / 2))
    trials = [scored(base.changed(edge=Edge.settling(time))) for time in (0.7, 2, 5, 12)]
    yield "edge", min(trials, key=lambda trial: trial.score)


def cautions(fit: Fit) -> Proposals:
    """Faint jumps shrink the noise and raise their own rate, and so hold each other up."""
    old, path = fit.explanation, fit.path
    if fit.doubtful:
        wary = scored(fit, WARY)
        if wary.path.cuts.size < 0.9 * path.cuts.size:
            yield "fewer jumps", wary
            if old.noise.law == NORMAL and not old.noise.memory:
                yield "memory for jumps", wary.changed(noise=replace(old.noise, first=0.3))


def timings(fit: Fit) -> Proposals:
    index = fit.explanation.index
    if index.rate and not index.timed:
        tables = (
            dwell_times(fit.path, branch, LONGEST_STAY // 64) for branch in range(index.branches)
        )
        if any(gain > price for _, gain, price in tables):
            yield "timed", fit.changed(index=replace(index, timed=True))


def fresh_steps(fit: Fit, rate: float) -> Steps:
    return Steps.guess(fit.record, fit.explanation.noise.size, rate)
