"""Numba's settings, and a cache that is neither stale nor needed."""

import hashlib
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event

F = TypeVar("F", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
    # Callers allocate. Counting references would take more time than the arithmetic.
    "_nrt": False,
}


def inner(function: F) -> F:
    """A piece of a loop, which only compiled code calls."""
    options: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(F, numba.njit(**options)(function))


def compiled(function: F) -> F:
    """A loop that is compiled on first use. It releases the GIL, so a server stays responsive."""
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _interpreted(function)
    # Numba names its cache after the function, and would miss a change in another file.
    function.__qualname__ += f"_{_digest()}"
    uncached = loop = numba.njit(nogil=True, **OPTIONS)(function)
    with suppress(RuntimeError):  # no folder to cache in
        loop = numba.njit(nogil=True, cache=True, **OPTIONS)(function)

    @wraps(function)
    def run(*arguments: Any) -> Any:
        nonlocal loop
        if loop.overloads:
            return loop(*arguments)
        with event.install_listener("numba:compile", _Compiling()):
            try:
                return loop(*arguments)
            except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a damaged cache
                loop = loop if loop.overloads else uncached
                return loop(*arguments)

    return cast(F, run)


class _Record(np.void):  # type: ignore[misc]
    """Its fields are attributes, also those named like a method, which numpy.record would hide."""

    def __getattribute__(self, name: str) -> Any:
        fields = super().__getattribute__("dtype").names
        return _with_attributes(self[name]) if name in fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _interpreted(function: F) -> F:
    """The loop in plain Python, with records and silent arithmetic as under Numba."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        given = [_with_attributes(each) for each in arguments]
        with np.errstate(all="ignore"):
            return function(*given)

    return cast(F, run)


def _with_attributes(value: Any) -> Any:
    records = isinstance(value, np.ndarray | np.void) and value.dtype.names
    return value.view((_Record, value.dtype)) if records else value


class _Compiling(event.Listener):
    """Numba calls this under its own lock, so no other thread's code sees the changed setting."""

    def __init__(self) -> None:
        self._thread, self._settings = threading.get_ident(), list[int]()

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            _announce()
            # Loops over two or three states gain nothing from vectors, which are slow to compile.
            self._settings.append(config.LOOP_VECTORIZE)  # type: ignore[attr-defined]
            config.LOOP_VECTORIZE = 0  # type: ignore[attr-defined]

    def on_end(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            config.LOOP_VECTORIZE = self._settings.pop()  # type: ignore[attr-defined]


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("quadlib: compiling for first use; this takes a few seconds", file=sys.stderr)


@cache
def _digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
