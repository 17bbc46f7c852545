"""A group of traces that release 0.1 pickled, as a group of today."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

from quadlib.core.checks import Floats
from quadlib.core.denoising.signal import prepare
from quadlib.signals.denoised_traces import DenoisedTraces
from quadlib.signals.layout import Layout
from quadlib.signals.levels.chain import Chain
from quadlib.signals.levels.learning import learned
from quadlib.signals.levels.population import Population
from quadlib.signals.levels.traces import Traces
from quadlib.signals.many_traces import free_of_units, labelled_trace
from quadlib.signals.pooled import Pooled, Scales
from quadlib.signals.rates import Rates
from quadlib.signals.record import Samples
from quadlib.suite.upgrade.unpickling import plain, read

SPANS = 5.0, 30.0  # samples, over which that release's running means forgot


def upgraded(path: str | os.PathLike[str]) -> DenoisedTraces:
    """The traces, the levels, the rates and each frame's branch are as they were."""
    try:
        old = read(Path(path).read_bytes())
        if getattr(old, "name", "") != "DenoisedTraces":
            raise ValueError("it is no pickled group of traces")
        return _group(old.state)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(f"cannot upgrade {path}: {error}") from None


def _group(state: dict[str, Any]) -> DenoisedTraces:
    # Each trace was a partial call, with its channels, the chain, its number, scales and rates.
    calls = {plain(key): maker.state[1] for key, maker in state["_makers"].items()}
    _, old_chain, _, scales, rates = next(iter(calls.values()))
    layout = Layout(*plain(state["_layout"].arguments))
    scales = Scales(*(plain(scales.state[name]) for name in Scales._fields))
    traces = {
        key: {
            name: prepare(plain(signal.state["observed"]), plain(signal.state["given_x"]))
            for name, signal in zip(layout.names, call[0].values(), strict=True)
        }
        for key, call in calls.items()
    }
    every = [Samples.of([*channels.values()]) for channels in traces.values()]
    chain = _chain(old_chain.state, every, scales)
    branch = plain(old_chain.state["posterior"].arguments[4]).astype(np.intp)
    labelled = [labelled_trace(chain, branch, k, each, scales) for k, each in enumerate(every)]
    pooled = Pooled(layout, scales, chain.shared, Rates(*plain(rates.arguments)))
    skipped = {plain(key): reason for key, reason in state["skipped"].items()}
    return DenoisedTraces(pooled, traces, dict(zip(traces, labelled, strict=True)), skipped)


def _chain(state: dict[str, Any], every: list[Samples], scales: Scales) -> Chain:
    """The noise had another model, so it alone is learned again."""
    traces, levels = free_of_units(every, scales), plain(state["levels"])
    baseline = plain(state["baseline"]) + np.zeros(traces.y.shape)
    baseline += _wander(state, traces, traces.y - baseline)
    rates, first, *_, detector, population, _, _ = plain(state["shared"].arguments)
    mean, covariance = plain(population.arguments[:2])
    kept = {"rates": rates, "first": first}
    kept["population"] = Population(mean.reshape(levels.shape[:2]), covariance)
    chain = Chain.guess(traces, levels, baseline, detector).changed(**kept)
    for _ in range(5):
        chain = replace(learned(chain), levels=levels, baseline=baseline).changed(**kept)
    return chain


def _wander(state: dict[str, Any], traces: Traces, y: Floats) -> Floats:
    """The part of the baseline that was not stored: two running means of the residual."""
    _, _, steady, _, branch, *_ = plain(state["posterior"].arguments)
    wander, steady = np.zeros(y.shape), steady.sum(axis=0)
    for number, rows in enumerate(traces.rows):
        misses = np.nan_to_num(y[:, rows] - plain(state["levels"])[branch[rows], :, number].T)
        for span, weights in zip(SPANS, plain(state["shared"].arguments[4]), strict=True):
            kernel = [1 / span], [1, 1 / span - 1]
            sums, counts = (
                lfilter(*kernel, each) + lfilter(*kernel, each[..., ::-1])[..., ::-1]
                for each in (misses * steady[rows], steady[rows])
            )
            wander[:, rows] += weights[:, None] * sums / counts.clip(1e-3)
    return wander
