"""A job takes values and returns values, so that it needs no disk in common with its caller."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import quadlib


@dataclass(frozen=True)
class Outcome:
    files: dict[str, bytes] = field(default_factory=dict)  # by path within the output folder
    facts: dict[str, Any] = field(default_factory=dict)  # plain JSON
    error: str | None = None


@dataclass(frozen=True)
class Job:
    """`arguments` reads the inputs. It is called late, so that few are in memory at a time.

    `explain` gives the files for an error that left none, to take the place of an earlier run's.
    """

    name: str
    work: Callable[..., Outcome]
    arguments: Callable[[], tuple[Any, ...]]
    explain: Callable[[str], Outcome] | None = None
    key: str = ""  # of its receipt, if its name depends on the working folder


@cache
def code_digest() -> str:
    """Of all of quadlib, whatever its line ends. A result holds only for the code that made it."""
    sources = sorted(Path(quadlib.__file__).parent.rglob("*.py"), key=lambda path: path.parts)
    code = b"".join(source.read_bytes() for source in sources)
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()


def failure(error: BaseException) -> Outcome:
    expected = isinstance(error, ValueError | OSError)
    return Outcome(error=str(error) if expected else f"{type(error).__name__}: {error}")


def attempt(work: Callable[..., Outcome], arguments: tuple[Any, ...]) -> Outcome:
    """Run on one BLAS thread, as the jobs themselves fill the cores. A failure is an outcome."""
    from threadpoolctl import threadpool_limits

    try:
        with threadpool_limits(1):
            return work(*arguments)
    except Exception as error:
        return failure(error)
