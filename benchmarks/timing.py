"""Timing, and the printing of rows and targets."""

import time
from collections.abc import Callable

missed: list[str] = []


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best of a few runs, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def target(name: str, value: float, *, most: float = float("inf"), least: float = 0.0) -> None:
    holds = least <= value <= most
    if not holds:
        missed.append(name)
    if least and most < float("inf"):
        bound = f"{least:g} to {most:g}"
    else:
        bound = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"{name}: {value:.3g} ({bound}) {'holds' if holds else 'MISSED'}", flush=True)
