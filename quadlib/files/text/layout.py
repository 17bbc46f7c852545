"""Find the table in a text: between its comments, its header and its closing words."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice, zip_longest

import numpy as np
import pandas as pd

from quadlib.files.options import ReadOptions, UnreadableFile, quoted
from quadlib.files.table import Table, Where
from quadlib.files.text import header, logs
from quadlib.files.text.cells import kind
from quadlib.files.text.delimiters import find_delimiter, split

SNIFFED = 400  # rows
# A comment, or a row with nothing in it. "#N/A", a column named "#" and a lone "" are cells.
_IDLE = (
    r'[ \t]*(?:"?(?:#(?!N/A|NV|[A-Z/0]+[!?]|"?[,;])|%|@[ \tT]|//)[^\n]*'
    r'|[,;|\t ]*|""(?:[,;\t]"")+)'
)
_WORDS = re.compile(r"\W*(?=[^\W\d]).*[^\W\d]{2}")  # also a legend, as "P: power"
_TOTAL = re.compile(r"(?i)\W*((grand |sub)?totals?|sum|mean|average)\b")


def parse(text: str, options: ReadOptions) -> Table:
    """`text` has its lines ended by newlines alone."""
    skipped, delimiter = options.skip_rows, options.delimiter
    text = "".join(text.split("\n", skipped)[skipped:])
    if hint := re.match(r'"?sep=(.)"?[,;]*\n', text):
        text, skipped, delimiter = text[hint.end() :], skipped + 1, delimiter or hint[1]
    top = text[: 2**16]
    text, before, notes = logs.table_in(text)
    body = "".join(re.sub(rf"(?m)^{_IDLE}\n", "", part) for part in _parts(text + "\n"))
    if options.transpose:
        turned = _transposed(body, delimiter, options.decimal)
        table = parse(turned, replace(options, delimiter="\t", skip_rows=0, transpose=False))
        return replace(table, where=lambda row: f"sample {row + 1}")
    lines = [line[:-1] for line in islice(io.StringIO(body[: 2**23]), SNIFFED)]
    if not lines:
        raise UnreadableFile("it holds no data")
    delimiter = delimiter or find_delimiter(lines, options.decimal)
    rows = [split(line, delimiter) for line in lines]
    start, width = header.data_start(rows)

    def where(row: int) -> str:
        return f"line {skipped + before + next(islice(_line_numbers(text), start + row, None), 0)}"

    body, closing = _without_footer(body.split("\n", start)[-1], delimiter)
    notes += closing
    names, units = header.names(lines[:start], text, delimiter, width, rows[start])
    frame = _read(body, delimiter, width, len(names), where)
    if width == 1 and any(re.search(r"\d\n[ \t]*\n[-+.\d]", part) for part in _parts(text)):
        notes += ("blank rows were skipped; write NaN where a sample is missing",)
    columns = [frame[column].to_numpy(dtype=object) for column in range(width)]
    missing = header.declared_gaps(f"\n{top}\n".partition(f"\n{lines[start]}\n")[0])
    between = delimiter if width > 1 else ""
    return Table(names[:width], columns, between, where, notes, missing, units=units)


def _transposed(body: str, delimiter: str | None, decimal: str | None) -> str:
    lines = body.splitlines() or [""]
    delimiter = delimiter or find_delimiter([line[:4000] for line in lines[:SNIFFED]], decimal)
    rows = [split(line, delimiter) for line in lines]
    rows = list(dropwhile(lambda row: 3 * len(row) < len(rows[-1]), rows))  # titles
    names, *columns = zip_longest(*rows, fillvalue="")
    # The first column names the rows. Others that describe them would pass for names or units.
    samples = list(dropwhile(header.describes_rows, columns))
    if len(samples) < len(columns):
        names = "", *names[1:]
    return "".join("\t".join(cells) + "\n" for cells in [names, *samples])


def _parts(text: str) -> Iterator[str]:
    """Whole lines, a megabyte at a time: one search through all would stall other threads."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield text[start:end]
        start = end


def _line_numbers(text: str) -> Iterator[int]:
    idle = re.compile(_IDLE)
    lines = enumerate(io.StringIO(text), 1)
    return (number for number, line in lines if not idle.fullmatch(line.rstrip("\n")))


def _without_footer(body: str, delimiter: str) -> tuple[str, tuple[str, ...]]:
    """Drop closing lines that hold words and no value, or a total."""
    end = len(body.rstrip("\n\x1a"))
    notes: tuple[str, ...] = ()
    while (cut := body.rfind("\n", 0, end)) > 0 and len(notes) < 20:
        line = body[cut + 1 : end]
        kinds = {kind(cell) for cell in split(line, delimiter.replace(" ", ";"))}
        is_words = kinds - {"missing"} == {"text"} and _WORDS.match(line)
        if not (is_words or (_TOTAL.match(line) and not _TOTAL.match(body))):
            break
        end, notes = cut, (*notes, f"the closing line {quoted(line)} was left out")
    return body[:end], notes


def _read(body: str, delimiter: str, width: int, named: int, where: Where) -> pd.DataFrame:
    """All cells as text. Past `width`, there may only be remarks, in the `named` columns."""
    try:
        # Below a first row of full width, pandas refuses one that is too long. Else it warns.
        frame = pd.read_csv(
            io.StringIO(delimiter.join("x" * (named + 1)) + "\n" + body),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )[1:]
        wrong = frame[named].to_numpy() != ""
        remarks = np.flatnonzero(frame[width].to_numpy() != "")
        wrong[remarks] |= frame[width].iloc[remarks].map(kind).to_numpy() == "number"
        if delimiter == " " and width > 2:  # here a short row does not say which cell it lacks
            wrong |= frame[width - 1].to_numpy() == ""
        row = int(wrong.argmax()) if wrong.any() else None
    except pd.errors.ParserError as error:
        if not (found := re.search(r"in line (\d+)", str(error))):
            raise UnreadableFile("a quotation mark in it is never closed; remove it") from None
        row = int(found[1]) - 2
    if row is not None:
        advice = "correct it, or set --delimiter or --skip-rows"
        raise UnreadableFile(f"{where(row)} does not have the {width} cells of the rest; {advice}")
    return frame
