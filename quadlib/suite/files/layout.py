"""Find the table in a text: its delimiter, its header, and the row where its data begin."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import multimode

import numpy as np
import pandas as pd

from quadlib.suite.files.cells import Where, column_kind, kind
from quadlib.suite.files.options import ReadOptions, UnreadableFile, quoted

SNIFFED = 400  # rows
DELIMITERS = ("\t", ";", ",", "|", " ")
MOST_COLUMNS = 2000
# A comment, or a row with nothing in it. A spreadsheet's "#N/A" is a cell, and so is a lone "".
_IDLE = r'[ \t]*(?:"?(?:#(?!N/A|NV|[A-Z/0]+[!?])|%|//)[^\n]*|[,;|\t ]*|""(?:[,;\t]"")+)'
_UNIT = re.compile(r"[(\[].*[)\]]|[kmµμunp]?(s|m|g|V|A|W|Hz|Pa|K|N)|°[CF]|%|-|sec|min|h", re.ASCII)


@dataclass(frozen=True)
class Table:
    """Columns of text, or of numbers where the file held them as such."""

    names: list[str]  # "" where there is none
    columns: list[np.ndarray]
    delimiter: str  # "" if there is none
    where: Where
    notes: tuple[str, ...] = ()


def parse(text: str, options: ReadOptions) -> Table:
    """`text` has its lines ended by newlines alone."""
    skipped, delimiter = options.skip_rows, options.delimiter
    text = text.split("\n", skipped)[-1] if text.count("\n") >= skipped else ""
    if hint := re.match(r'"?sep=(.)"?[,;]*\n', text):
        text, skipped, delimiter = text[hint.end() :], skipped + 1, delimiter or hint[1]
    body = "".join(re.sub(rf"(?m)^{_IDLE}\n", "", part) for part in _parts(text + "\n"))
    lines = [line[:-1] for line in islice(io.StringIO(body[: 2**23]), SNIFFED)]
    if not lines:
        raise UnreadableFile("it holds no data")
    delimiter = delimiter or _delimiter(lines, options.decimal)
    rows = [_split(line, delimiter) for line in lines]
    start, width = _data_start(rows)

    def where(row: int) -> str:
        return f"line {skipped + next(islice(_line_numbers(text), start + row, None), 0)}"

    body, notes = _without_footer(body.split("\n", start)[-1], delimiter)
    names = _names(lines[:start] or _last_comment(text), delimiter, width)
    frame = _read(body, delimiter, width, where)
    if width == 1 and any(re.search(r"\d\n[ \t]*\n[-+.\d]", part) for part in _parts(text)):
        notes += ("blank rows were skipped; write NaN where a sample is missing",)
    columns = [frame[column].to_numpy(dtype=object) for column in range(width)]
    return Table(names, columns, delimiter if width > 1 else "", where, notes)


def _parts(text: str) -> Iterator[str]:
    """Whole lines, a megabyte at a time: one search through all would stall other threads."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield text[start:end]
        start = end


def _line_numbers(text: str) -> Iterator[int]:
    idle = re.compile(_IDLE)
    return (
        n for n, line in enumerate(io.StringIO(text), 1) if not idle.fullmatch(line.rstrip("\n"))
    )


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """The one that makes values of most of the text, without cutting through a value."""
    late = lines[len(lines) // 2 :]

    def share(delimiter: str) -> float:
        cells = [cell for line in late for cell in _split(line, delimiter)]
        lost = sum(len(cell) for cell in cells if kind(cell) == "text")
        return 1 - lost / max(sum(map(len, cells)), 1)

    used = [
        each
        for each in DELIMITERS
        if 2 * sum(len(_split(line, each)) > 1 for line in late) >= len(late)
    ]
    # Tabs and semicolons are never part of a value, as commas and spaces can be.
    for each in "\t", ";":
        if (
            each in used
            and share(each) > 0
            and not (each == "\t" and share(" ") > share(each) + 0.2)
        ):
            return each
    if used and share(";") < 0.9:
        return max(used, key=lambda each: share(each) - 0.1 * (each == " "))
    if "," not in used and " " not in used:
        return "," if any(re.search(r"(^,|,$)", line) for line in late) else ";"
    return _for_lone_values(lines, "," if "," in used else " ", decimal)


def _for_lone_values(lines: list[str], mark: str, decimal: str | None) -> str:
    """Each line reads as one value, such as 3,14, but also as two."""
    values = [line.strip() for line in lines if kind(line) == "number"]
    if not values or decimal == mark:
        return ";"
    head = [
        line for line in lines[: lines.index(next(x for x in lines if kind(x) == "number"))] if line
    ]
    firsts = [value.split(mark)[0] for value in values]
    steps = (
        set(np.diff([int(first) for first in firsts]))
        if all(re.fullmatch(r"-?\d+", f) for f in firsts)
        else set()
    )
    counts_up = len(values) > 3 and len(steps) == 1 and 0 not in steps
    if head and mark == ",":
        if mark not in head[-1] and not counts_up:
            return ";"
        if len(_split(head[-1], mark)) == 2 and ", " not in head[-1]:  # "Flow, m3/s" is one name
            return mark
    padded = any(re.search(rf"{mark}0\d", value) for value in values)
    if padded or any(mark not in value for value in values):
        return ";"
    if counts_up or (mark == " " and not head) or (decimal == "." and "." not in "".join(values)):
        return mark
    if head and len(_split(head[-1], mark)) != 2:
        return ";"
    raise UnreadableFile(
        f"a row such as {quoted(values[0])} may be one number or two columns; "
        f"set --delimiter {'space' if mark == ' ' else mark} for two, or --delimiter ';' for one"
    )


def _filled_width(row: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def _data_start(rows: list[list[str]]) -> tuple[int, int]:
    """The first row that is like the later ones, and how many columns those have."""
    late = [row for row in rows[len(rows) // 2 :] if any(kind(cell) != "text" for cell in row)]
    width = max(multimode(map(len, late)), default=0)
    one_row = sum(any(kind(cell) == "number" for cell in row) for row in rows) == 1
    if width > (4 if one_row else MOST_COLUMNS):
        raise UnreadableFile(f"it has {width} columns; put the samples in rows, one below another")
    kinds = [column_kind([row[j] for row in late if j < len(row)]) for j in range(width)]
    valued = [j for j, each in enumerate(kinds) if each not in ("text", "missing")]
    if not valued:
        raise UnreadableFile("no column of numbers was found; set --delimiter or --skip-rows")

    def is_data(row: list[str]) -> bool:
        found = [kind(row[j]) if j < len(row) else "missing" for j in valued]
        fits = _filled_width(row) <= width or all(kind(cell) != "text" for cell in row)
        alike = found[0] == kinds[valued[0]] or "text" not in found
        filled = width == 1 or any(row[j] for j in valued if j < len(row))
        return fits and alike and filled and len(row) > valued[-1] and not _is_numbering(row)

    start = next((number for number, row in enumerate(rows) if is_data(row)), None)
    if start is None:
        raise UnreadableFile("no row of data was found; set --delimiter or --skip-rows")
    while (
        start
        and len(rows[start - 1]) == width
        and _is_damaged([rows[start - 1][j] for j in valued])
    ):
        start -= 1
    return start, width


def _is_numbering(row: list[str]) -> bool:
    """Whether it is a header such as ",0,1", which pandas writes for unnamed columns."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row just above the data is a mistyped one, which must not pass for a header."""
    if re.fullmatch(r"[-+]?[\d.,]+\S?[\d.,]*|#[A-Z/0]+[!?]", cells[0]):
        return True
    values = [cell for cell in cells if kind(cell) == "number"]
    return bool(values) and (bool(re.search(r"\d", cells[0])) or not all(map(str.isdigit, values)))


def _last_comment(text: str) -> list[str]:
    """The comment just above the data, which is where numpy.savetxt puts a header."""
    comments = re.match(r"(?:[ \t]*(?:(?:#(?![A-Z/0]+[!?]|N/A)|%)[^\n]*)?\n)*", text)
    return [
        line.lstrip("#% \t")
        for line in (comments[0] if comments else "").split("\n")
        if line.strip()
    ][-1:]


def _names(head: list[str], delimiter: str, width: int) -> list[str]:
    rows = [_split(line, delimiter) for line in head[-2:]]
    if (
        len(rows) == 2
        and len(rows[0]) == width
        and all(not cell or _UNIT.fullmatch(cell) for cell in rows[1])
    ):
        rows.pop()  # a row of units under the names
    elif rows and delimiter == " " and len(rows[-1]) != width:
        rows = [re.split(r"\s{2,}|\t" if width > 1 else "\n", head[-1].strip())]
    names = rows[-1] if rows else []
    if len(names) == width - 1 > 1:
        names = ["", *names]  # as R writes a table with row names
    fits = _filled_width(names) <= width and len(names) >= min(width, 2)
    return [*names, *[""] * width][:width] if fits else [""] * width


def _without_footer(body: str, delimiter: str) -> tuple[str, tuple[str, ...]]:
    """Drop closing lines that hold words and no value."""
    end = len(body.rstrip("\n\x1a"))
    notes: tuple[str, ...] = ()
    while (cut := body.rfind("\n", 0, end)) > 0 and len(notes) < 20:
        line = body[cut + 1 : end]
        kinds = {kind(cell) for cell in _split(line, delimiter.replace(" ", ";"))}
        if (
            "text" not in kinds
            or kinds - {"text", "missing"}
            or not re.match(r"\W*[^\W\d]{2}", line)
        ):
            break
        end, notes = cut, (*notes, f"the closing line {quoted(line)} was left out")
    return body[:end], notes


def _read(body: str, delimiter: str, width: int, where: Where) -> pd.DataFrame:
    """All cells as text. One spare column shows up rows that are too long."""
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            frame = pd.read_csv(
                io.StringIO(body),
                sep=r"\s+" if delimiter == " " else delimiter,
                names=range(width + 1),
                index_col=False,
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
        wrong = np.flatnonzero(frame[width].to_numpy() != "")
        if delimiter == " " and not wrong.size:  # here a short row does not say which cell it lacks
            wrong = np.flatnonzero(frame[width - 1].to_numpy() == "") if width > 2 else wrong
        row = int(wrong[0]) if wrong.size else None
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if not (found := re.search(r"in line (\d+)", str(error))) and "EOF" in str(error):
            raise UnreadableFile(
                "a quotation mark in it is never closed; remove that mark"
            ) from None
        row = int(found[1]) - 1 if found else 0
    if row is not None:
        raise UnreadableFile(
            f"{where(row)} does not have the {width} cells of the other rows; correct it, or set "
            "--delimiter or --skip-rows"
        )
    return frame
