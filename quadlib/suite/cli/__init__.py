"""The `quadlib` command, and its exit status."""

import os
import sys
import warnings
from collections.abc import Sequence

from quadlib.suite.cli import commands
from quadlib.suite.cli.options import parser

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: commands.tell(f"warning: {message}")
        try:
            return 0 if options.run(options) else FAILED
        except BrokenPipeError:  # the reader has all it wants, as in `quadlib denoise FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (ValueError, OSError, MemoryError) as error:
            commands.tell(f"quadlib: {error or 'out of memory'}")
            return REFUSED
        except KeyboardInterrupt:
            commands.tell("quadlib: interrupted; what was finished is kept")
            return INTERRUPTED
