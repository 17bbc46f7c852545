"""`python -m quadlib` is the `quadlib` command."""

import sys

from quadlib.suite.cli import main

if __name__ == "__main__":
    sys.exit(main())
