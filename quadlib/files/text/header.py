"""Where the data of a text begin, and what stands above them: names, and a value for gaps."""

import re
from collections.abc import Sequence
from statistics import multimode

from quadlib.files.options import UnreadableFile
from quadlib.files.table import MOST_COLUMNS
from quadlib.files.text.cells import column_kind, kind
from quadlib.files.text.delimiters import split

Header = tuple[list[str], list[str]]  # the names, which may go on past the data, and any units

_FORMAT = r"\d+[sdn]"  # a field's width and type
_UNIT = re.compile(
    r"[(\[].*[)\]]|[kmµμunp]?(s|m|g|V|A|W|Hz|Pa|K|N)|°[CF]|%|-|sec|min|h|TS|RN|"
    rf"(?i:(second|volt|amp|ampere|meter|metre)s?|deg ?[CF]|avg|smp|tot)|{_FORMAT}",
    re.ASCII,
)
_AXIS_LABEL = re.compile(r'(?m)^@ +[xy]axis +label +"(.*)"')  # of Grace's .xvg files
_NULL = re.compile(
    r"(?i)(?<![a-z])(?:null|missing|no.?data|fill)(?:[ _]?(?:value|data|flag|code)s?)?"
    r"(?:[ \t.:=,;\"']|is|are|as)*(-\d+(?:\.\d+)?|9\.?9[\d.]*(?:e\+?\d+)?)(?![\w%])"
)


def declared_gaps(preamble: str) -> tuple[str, ...]:
    """Only values that look like a code for a gap: "missing: 3" is a count."""
    return tuple(dict.fromkeys(_NULL.findall(preamble)))


def _filled_width(row: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def data_start(rows: list[list[str]]) -> tuple[int, int]:
    """The first row that is like the later ones, and how many columns those have."""
    if len(rows) == 1 and all(kind(cell) in ("text", "missing") for cell in rows[0]):
        raise UnreadableFile("it has a header and no rows, so no column of numbers")
    late = [row for row in rows[len(rows) // 2 :] if any(kind(cell) != "text" for cell in row)]
    width = max(multimode(map(len, late)), default=0)
    one_row = sum(any(kind(cell) == "number" for cell in row) for row in rows) == 1
    if width > (4 if one_row else MOST_COLUMNS):
        raise UnreadableFile(f"it has {width} columns; put the samples in rows, or set --transpose")
    kinds = [column_kind([row[j] for row in late if j < len(row)]) for j in range(width)]
    valued = [j for j, each in enumerate(kinds) if each not in ("text", "missing")]
    if not valued:
        raise UnreadableFile("no column of numbers was found; set --delimiter or --skip-rows")

    def is_data(number: int, row: list[str]) -> bool:
        found = [kind(row[j]) if j < len(row) else "missing" for j in valued]
        named = len(rows[number - 1]) if number and _names_all(rows[number - 1], valued) else 0
        fits = _filled_width(row) <= max(width, named) or all(kind(cell) != "text" for cell in row)
        alike = found[0] == kinds[valued[0]] or "text" not in found
        filled = width == 1 or any(row[j] for j in valued if j < len(row))
        return fits and alike and filled and len(row) > valued[-1] and not _is_numbering(row)

    start = next((number for number, row in enumerate(rows) if is_data(number, row)), None)
    if start is None:
        raise UnreadableFile("no row of data was found; set --delimiter or --skip-rows")
    # Settings such as "Samples, 40, 40" have a label where the data have none, and a header below.
    for number in range(start, len(rows) if kinds[0] != "text" else 0):
        if not rows[number] or kind(rows[number][0]) != "text":
            break
        words = not any(kind(cell) in ("number", "date", "time") for cell in rows[number])
        if words and kinds[0] == "missing" and _names_all(rows[number], valued):
            start = number + 1
    while start and len(row := rows[start - 1]) == width and _is_damaged([row[j] for j in valued]):
        start -= 1
    return start, width


def _names_all(row: list[str], columns: list[int]) -> bool:
    return all(j < len(row) and kind(row[j]) == "text" for j in columns)


def _is_numbering(row: list[str]) -> bool:
    """Whether it is a header such as ",0,1", which pandas writes for unnamed columns."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row just above the data is a mistyped one, which must not pass for a header."""
    if len(cells) > 1 and all(re.fullmatch(_FORMAT, cell) for cell in cells):
        return False
    if re.fullmatch(r"[-+]?[\d.,]+\S?[\d.,]*|#[A-Z/0]+[!?]", cells[0]):
        return True
    values = [cell for cell in cells if kind(cell) == "number"]
    return bool(values) and (bool(re.search(r"\d", cells[0])) or not all(map(str.isdigit, values)))


def _last_comment(text: str) -> list[str]:
    """The comment just above the data, which is where numpy.savetxt puts a header."""
    comments = re.match(r"(?:[ \t]*(?:(?:#(?![A-Z/0]+[!?]|N/A)|%)[^\n]*)?\n)*", text)
    lines = (comments[0] if comments else "").split("\n")
    return [line.lstrip("#% \t") for line in lines if line.strip()][-1:]


def names(above: list[str], text: str, delimiter: str, width: int, first: list[str]) -> Header:
    """From the lines `above` the `first` row of data, or else from a comment in the `text`."""
    if re.search("(?m)^@", text[: 2**16]) and not above:
        labels = _AXIS_LABEL.findall(text[: 2**16])
        return labels if len(labels) == width else [""] * width, []
    head = above or _last_comment(text)
    rows = [split(line, delimiter) for line in head[-4:]] or [[]]
    units: list[str] = []
    while rows[1:] and len(rows[-2]) >= width and _qualifies(rows[-1][:width], rows[-2][:width]):
        units = [re.sub(rf"^{_FORMAT}$|^[(\[]|[)\]]$", "", cell) for cell in rows.pop()]
    found = rows[-1]
    if delimiter == " " and found and len(found) != width:
        if len(found) == width + 1 and not found[0][:1].isalnum():
            found = found[1:]  # a mark such as ~A
        else:
            found = re.split(r"\s{2,}|\t" if width > 1 else "\n", head[-1].strip())
    if len(found) == width - 1 > 1 and _filled_width(first) == width:
        # R and pandas leave out the name of their index. Else any column may be the nameless one.
        index = first[0].isdigit() or kind(first[0]) != "number" or head[-1].startswith("   ")
        found = ["", *found] if index and above else []
    # A header may go on past the data, with settings or a column for comments.
    longer = delimiter != " " and width > 1 and _names_all(found, list(range(width)))
    least = width if delimiter == " " else min(width, 2)  # spaces do not mark an empty cell
    fits = (longer or _filled_width(found) <= width) and len(found) >= least
    found = found[: _filled_width(found)] if fits else []
    return found + [""] * (width - len(found)), units


def describes_rows(cells: Sequence[str]) -> bool:
    """Whether a column of a table that lies on its side holds words, and no units."""
    return column_kind(cells) == "text" and not all(map(_UNIT.fullmatch, filter(None, cells)))


def _qualifies(row: list[str], above: list[str]) -> bool:
    """Whether it gives units or formats for the names above it."""
    units = [not cell or bool(_UNIT.fullmatch(cell)) for cell in row]
    repeats = len(set(row)) < len(row) and len(set(above)) == len(above) and all(above)
    return all(units) or (len(row) > 2 and (repeats or 2 * sum(units) > len(row)))
