"""The `quadlib` command, and its exit status."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from quadlib.suite.cli.options import parser
from quadlib.suite.text import tell

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


@contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """SIGTERM would end the process at once, and leave its scratch files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    # tifffile logs a damaged file's faults, which the refusal then names.
    logging.getLogger("tifffile").addHandler(logging.NullHandler())
    with warnings.catch_warnings(), _terminating_cleanly():
        warnings.showwarning = lambda message, *_, **__: tell(*f"warning: {message}".splitlines())
        try:
            return 0 if options.run(options) else FAILED
        except BrokenPipeError:  # the reader has all it wants, as in `quadlib denoise FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (ValueError, OSError, MemoryError) as error:
            tell(*f"quadlib: {str(error) or 'out of memory'}".splitlines())
            return REFUSED
        except KeyboardInterrupt:
            tell("quadlib: interrupted; what was finished is kept")
            return INTERRUPTED
