"""Keep a user's text as text, wherever it is shown."""

import re
import sys

from quadlib.core.checks import printable


def tell(*lines: str) -> None:
    """On a terminal, beside the results that go to stdout."""
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def in_markdown(text: object) -> str:
    """For Markdown: inline code in which no character can start a tag, a link or a formula."""
    return (
        "<code>"
        + re.sub(r"[^A-Za-z0-9 ]", lambda m: f"&#{ord(m[0])};", printable(str(text)))
        + "</code>"
    )


def in_plot(text: object) -> str:
    """For an axis label, where both plotting backends would read dollars and brackets as TeX."""
    return printable(str(text)).replace("$", "＄").replace("\\", "＼")[:80]


def in_spreadsheet(value: object) -> object:
    """For a CSV cell: text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if risky else value
