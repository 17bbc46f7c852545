"""From checked channels to their result: into the search's units, through it, and out again."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from quadlib.core import checks
from quadlib.core.checks import Floats, Integers
from quadlib.core.denoising.rates import Rates
from quadlib.core.denoising.signal import Signal
from quadlib.core.progress import Report
from quadlib.signals import noiseless, one_channel
from quadlib.signals.changes.other_changes import other_changes
from quadlib.signals.denoised_channels import DenoisedChannels
from quadlib.signals.inference.joint import Joint
from quadlib.signals.known import Known
from quadlib.signals.record import Record, even_blocks, flickers
from quadlib.signals.reporting.belief import probabilities
from quadlib.signals.reporting.dwelling import with_min_dwell
from quadlib.signals.reporting.findings import Findings
from quadlib.signals.reporting.from_chain import rates_of
from quadlib.signals.reporting.from_joint import estimate_jointly
from quadlib.signals.reporting.oversampled import refined, spread_out
from quadlib.signals.search.channels import explain_jointly, reported
from quadlib.signals.search.one_record import plainest

UNSHARED = 10.0  # of the score, for each channel that switches


def solve(
    signals: Mapping[Hashable, Signal], report: Report, knowns: Sequence[Known]
) -> DenoisedChannels:
    """`knowns` differ only in sigma."""
    known, distinct = (
        knowns[0],
        [one_channel.without_repeats(signal) for signal in signals.values()],
    )
    x = np.unique(np.concatenate([own for own, _, _ in distinct]))
    spacing = one_channel.typical_spacing(x) if x.size > 1 else 1.0
    records, units = zip(
        *(
            one_channel.free_of_units(signal, *samples, own, spacing)
            for signal, samples, own in zip(signals.values(), distinct, knowns, strict=True)
        ),
        strict=True,
    )
    records = tuple(map(_with_some_noise, records))
    t, rows = units[0].t(x), [np.searchsorted(x, own) for own, _, _ in distinct]
    joint, block = _explained(t, rows, records, known, report)
    report(0.9, "finishing")
    for (name, signal), fit, own in zip(signals.items(), joint.fits, units, strict=True):
        one_channel.warn_of_misfit(
            fit, signal, own._replace(spacing=block * spacing), f" of {name!r}"
        )
    founds = estimate_jointly(joint, known.levels is not None)
    if block > 1:
        founds = _refined(founds, joint, records, even_blocks(t.size, block))
    if known.min_dwell:
        founds = with_min_dwell(founds, t, records[0].span, known.min_dwell / spacing)
    order = _plainest(founds, 0.1).order
    y = np.full((len(records), t.size), np.nan)
    for c, record in enumerate(records):
        y[c, rows[c]] = record.y
    chances, results = (
        probabilities(founds, [own - each.values for own, each in zip(y, founds, strict=True)]),
        {},
    )
    rates = _Once(partial(rates_of, founds, t, list(y), order, spacing))
    for c, (name, signal) in enumerate(signals.items()):
        record, own = records[c], units[c]
        changes = partial(other_changes, record, founds[c].at(rows[c]), own)
        sigma = knowns[c].sigma or (record.sigma and own.unit * record.sigma)
        results[name] = one_channel.result(
            signal, x, founds[c], own, order, chances, rates, changes, sigma, record.floor
        )
    return DenoisedChannels(results)


class _Once:
    """The channels have the same rates, which are found when first asked for."""

    def __init__(self, find: Callable[[], Rates]) -> None:
        self._find, self._rates = find, list[Rates]()

    def __call__(self) -> Rates:
        self._rates = self._rates or [self._find()]
        return self._rates[0]


def _warn_if_unshared(joint: Joint) -> Joint:
    alone = joint.spares[0]
    switching = sum(bool(fit.path.cuts.size) for fit in alone)
    loss = joint.score - sum(fit.score for fit in alone)
    if switching > 1 and loss > UNSHARED * switching:
        checks.warn(
            "the columns seem to share no index, as each alone is explained far better than all "
            "together; pass them to denoise one by one, or if they are traces of one system, as a "
            "list to denoise_traces"
        )
    return joint


def _with_some_noise(record: Record) -> Record:
    """In a channel without noise, the least ripple would outweigh all the other channels."""
    exact = not flickers(record.y) or noiseless.is_computed(record)
    return replace(record, floor=noiseless.VISIBLE, lattice=None) if exact else record


def _explained(
    t: Floats, rows: Sequence[Integers], records: Sequence[Record], known: Known, report: Report
) -> tuple[Joint, int]:
    """The winner; and the length of its blocks, if the channels are oversampled and complete."""
    block = min(map(one_channel.block_length, records))
    if block > 1 and all(own.size == t.size for own in rows):
        means = [record.averaged(even_blocks(t.size, block)) for record in records]
        everywhere = [np.arange(means[0].size)] * len(means)
        joint = explain_jointly(means[0].t, everywhere, means, report)
        if joint.path.cuts.size and not any(map(one_channel.oscillates, joint.fits)):
            return reported(_warn_if_unshared(joint), known), block
    return reported(_warn_if_unshared(explain_jointly(t, rows, records, report)), known), 1


def _refined(
    founds: list[Findings], coarse: Joint, records: Sequence[Record], blocks: Integers
) -> list[Findings]:
    """The channel with the plainest jumps places them within their blocks."""
    lead = founds.index(_plainest(founds, 1.0))
    placed = refined(founds[lead], coarse.fits[lead], plainest(records[lead]), blocks)
    t, fine = records[0].t, []
    for found in founds:
        found = spread_out(found, coarse.t, t, blocks)
        moved = replace(found, cuts=placed.cuts, place_errors=placed.place_errors)
        fine.append(
            replace(moved, values=found.values - found.on_branches(t) + moved.on_branches(t))
        )
    return [*fine[:lead], placed, *fine[lead + 1 :]]


def _plainest(founds: list[Findings], share: float) -> Findings:
    """The first channel whose jumps are at least this share as plain as any."""
    squares = np.array([np.nansum(each.sizes**2) / np.mean(each.noise**2) for each in founds])
    return founds[int(np.argmax(squares >= share * squares.max()))]
