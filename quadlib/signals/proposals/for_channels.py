"""Proposals for an index that channels share: from what each shows, and what they show together."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadlib.signals.inference.joint import Joint, scored
from quadlib.signals.inference.pinning import along, on_steps
from quadlib.signals.model.index_prior import Levels, Path, Steps
from quadlib.signals.proposals import EAGER
from quadlib.signals.proposals.for_index import has_bursts

Joints = Iterator[tuple[str, Joint]]
NEAR = 2  # samples, within which the jumps of two channels start as one
VISITS = 20  # to each level


def united(joint: Joint) -> Joints:
    """The jumps of all the channels. Of those that nearly coincide, the plainest stands for all."""
    apart = joint.apart
    cuts = [
        rows[fit.path.cuts[fit.jumps != 0]]
        for rows, fit in zip(apart.rows, apart.fits, strict=True)
    ]
    evidence = np.concatenate([fit.evidence for fit in apart.fits])
    plainness = np.bincount(np.concatenate(cuts), evidence + 1, joint.t.size)
    beside = np.lib.stride_tricks.sliding_window_view(np.pad(plainness, NEAR), 2 * NEAR + 1)
    yield (
        "united",
        on_steps(apart, np.flatnonzero((beside.argmax(axis=1) == NEAR) & (plainness > 0))),
    )


def eager_steps(joint: Joint) -> Joints:
    """Steps of any size in any channel, many of them, for the filter to choose from."""
    if isinstance(joint.index, Levels) and joint.path.cuts.size >= VISITS * joint.index.branches:
        return  # free steps would pay for each visit anew
    steps = Steps.of_widths(1.5, 100, max(joint.index.rate, EAGER))
    eager = along(joint, steps, Path.steady(joint.t.size), every=True)
    if joint.index.rate:  # along no jumps, the fits have taken them for noise
        fits = [
            new.changed(
                old.path.with_jumps(new.path.cuts, 0, [0]),
                noise=old.explanation.noise.even(),
                trend=old.explanation.trend,
                shapes=old.explanation.shapes.with_levels(np.zeros(1)),
            )
            for new, old in zip(eager.fits, joint.fits, strict=True)
        ]
        eager = replace(eager, fits=fits)
    yield "steps", on_steps(joint, scored(eager).path.cuts)


def bursts(joint: Joint) -> Joints:
    if has_bursts(joint.index, joint.path):
        yield "bursts", along(joint, replace(joint.index, bursts=True), joint.path)
