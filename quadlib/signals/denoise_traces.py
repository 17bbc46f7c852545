"""The entry point for many traces of one system. It loads the compiler only when it is called."""

import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from quadlib.core import checks
from quadlib.core.progress import Report, reporter
from quadlib.signals.denoised_traces import DenoisedTraces
from quadlib.signals.layout import Channels, Layout, is_constant, prepare_trace, rests

LONG = 500_000  # samples, from which a run shows its progress unasked
NAMED = 10  # traces, in one warning


def denoise_traces(
    traces: Iterable[Any] | Mapping[Any, Any],
    *,
    levels: int | None = None,
    progress: bool | Report | None = None,
) -> DenoisedTraces:
    """Explain many traces of one system, which switches among the same levels at the same rates.

    The switching is a Markov chain in continuous time. Each trace has its own offset, gain, noise
    and baseline, where the data show them. A trace that is empty or unreadable is left out, with
    a warning that names it; so is a constant one, unless others rest at that very value.

    Parameters
    ----------
    traces
        A list or a mapping of traces, of any lengths. Each is an array, a Series or a DataArray,
        or a table with a column for each channel. It is placed by its index, or else at 0, 1, ...
    levels
        Their number, if it is known.
    progress
        True or False for a bar on stderr, or a function of the share done and the stage. By
        default there is a bar from half a million samples.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> states = np.cumsum(rng.random((40, 100)) < 0.05, axis=1) % 2
    >>> group = denoise_traces(list(rng.normal(states, 0.3)))
    >>> len(group.levels), group.rates.eval("low < 0.05 < high").tolist()
    (2, [True, True])
    """
    named, prepared, skipped = _named(traces), {}, {}
    if levels is not None:
        checks.integer("levels", levels, 1)
    for key, trace in named.items():
        try:
            prepared[key] = prepare_trace(trace)
        except ValueError as error:
            skipped[key] = str(error)
    # Without noise, a trace that never switches is constant, and its time on that level counts.
    resting = {
        value for each in prepared.values() if not is_constant(each) for value in rests(each)
    }
    for key in [
        key for key, each in prepared.items() if is_constant(each) and not rests(each) & resting
    ]:
        del prepared[key]
        skipped[key] = "it is constant"
    if not prepared:
        raise ValueError(f"no trace can be used: {_listed({key: skipped[key] for key in named})}")
    layout = Counter(map(Layout.of, prepared.values())).most_common(1)[0][0]
    usable: dict[Hashable, Channels] = {}
    for key, channels in prepared.items():
        try:
            usable[key] = layout.arranged(channels)
        except ValueError as error:
            skipped[key] = str(error)
    if skipped := {key: skipped[key] for key in named if key in skipped}:
        checks.warn(f"left out {len(skipped)} of {len(named)} traces: {_listed(skipped)}")
    from quadlib.signals.many_traces import pool

    samples = sum(signal.y.size for each in usable.values() for signal in each.values())
    with reporter(samples >= LONG if progress is None else progress) as report:
        pooled, labelled = pool(usable, layout, report, levels)
    return DenoisedTraces(pooled, usable, labelled, skipped)


def _named(traces: Any) -> dict[Hashable, Any]:
    if hasattr(traces, "columns"):
        raise ValueError(
            "traces is one table; pass dict(table.items()) if each column is a trace, or [table] "
            "if they are the channels of one"
        )
    if isinstance(traces, str | bytes) or not isinstance(traces, Iterable):
        raise ValueError(
            f"traces must be a list or a mapping of traces, not {type(traces).__name__}"
        )
    named = dict(traces.items() if hasattr(traces, "items") else enumerate(traces))
    if not named:
        raise ValueError("traces is empty; pass at least one trace")
    if all(isinstance(each, numbers.Number) for each in named.values()):
        raise ValueError("traces holds numbers, and so is one trace; pass [traces], or use denoise")
    return named


def _listed(reasons: Mapping[Hashable, str]) -> str:
    first = [f"trace {key!r} ({reason})" for key, reason in reasons.items()][:NAMED]
    if len(reasons) > NAMED:
        first.append(f"and {len(reasons) - NAMED} more")
    return ", ".join(first)
