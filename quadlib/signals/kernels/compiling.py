"""Compilation on first use, with a cache on disk that is never needed."""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Without the GIL, a server stays responsive.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compiled(function: F) -> F:
    loop = uncached = numba.njit(**OPTIONS)(function)
    if loop is function:  # NUMBA_DISABLE_JIT is set
        return function
    with suppress(RuntimeError):  # there is no folder to cache in
        loop = numba.njit(cache=True, **OPTIONS)(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal loop
        if loop.signatures:
            return loop(*arguments)
        try:
            result = loop(*arguments)
        except (EOFError, pickle.UnpicklingError):
            loop.recompile()  # this empties the damaged cache, and the call fills it again
            result = loop(*arguments)
        except OSError:  # the disk is full, or the cache cannot be read
            loop = loop if loop.signatures else uncached
            result = loop(*arguments)
        if loop.stats.cache_misses:
            _announce()
        return result

    return cast(F, run)


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("quadlib: compiling for first use; this takes a few seconds", file=sys.stderr)


def inlined(function: F) -> F:
    """A piece of a loop in the same file."""
    return cast(F, numba.njit(inline="always", **OPTIONS)(function))
