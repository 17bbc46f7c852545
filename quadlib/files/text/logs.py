"""A program's log, in which the table is the longest run of rows of numbers."""

import re

# Two lines in a row that begin with a word. One alone may be a damaged row, which is an error.
_WORDS = re.compile(r"(?mi)((?:^[ \t]*(?!nan|inf|na\b)[^\W\d].*\n+){2,})")
_ROW = re.compile(r"(?m)^[ \t]*[-+]?\d[-+.\deE]*(?:[ \t]+[-+]?\d[-+.\deE]*)+[ \t]*$")
HEADER = 4  # lines that are kept above the table


def table_in(text: str) -> tuple[str, int, tuple[str, ...]]:
    """The table, the number of lines before it, and a note. Only a log ends in words."""
    if not _WORDS.search(text[-1000:] + "\n"):
        return text, 0, ()
    parts = _WORDS.split(text + "\n")
    rows = [len(re.findall(r"(?m)^[ \t]*[-+]?\d", part)) for part in parts]
    longest = rows.index(max(rows))
    if rows[-1] or not _ROW.search(parts[longest]):
        return text, 0, ()
    *before, _ = "".join(parts[:longest]).split("\n")
    table = "\n".join([*before[-HEADER:], parts[longest]])
    note = f"its longest table was read, which has {max(rows)} of its {sum(rows)} rows of numbers"
    return table, len(before[:-HEADER]), (note,)
