"""Which character parts the cells of a text."""

import csv
import re
from itertools import takewhile

import numpy as np

from quadlib.files.options import UnreadableFile, quoted
from quadlib.files.text.cells import QUANTITY, kind

DELIMITERS = ("\t", ";", ",", "|", " ")


def split(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    except csv.Error:
        return [line]


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The one that makes values of most of the text, without cutting through a value."""
    late = lines[len(lines) // 2 :]

    def share(delimiter: str) -> float:
        cells = [cell for line in late for cell in split(line, delimiter)]
        words = [cell for cell in cells if kind(cell) == "text"]
        lost = sum(len(cell) for cell in words if delimiter != "," or not re.match(QUANTITY, cell))
        return 1 - lost / max(sum(map(len, cells)), 1)

    used = [d for d in DELIMITERS if np.mean([len(split(line, d)) > 1 for line in late]) >= 0.5]
    # Tabs and semicolons are never part of a value, as commas and spaces can be.
    for each in "\t", ";":
        if each not in used or share(each) <= 0:
            continue
        if each == ";" or share(" ") <= share(each) + 0.2:
            return each
    if used and share(";") < 0.9:
        return max(used, key=lambda each: share(each) - 0.1 * (each == " "))
    if "," not in used and " " not in used:
        return "," if any(re.search(r"(^,|,$)", line) for line in late) else ";"
    return _for_lone_values(lines, "," if "," in used else " ", decimal)


def _for_lone_values(lines: list[str], mark: str, decimal: str | None) -> str:
    """Each line reads as one value, such as 3,14, but also as two."""
    values = [line.strip() for line in lines if kind(line) == "number"]
    if mark == "," and kind(lines[-1]) in ("date", "time"):  # no file holds only a clock
        return mark
    if not values or decimal == mark:
        return ";"
    head = [line for line in takewhile(lambda line: kind(line) != "number", lines) if line]
    firsts = [value.split(mark)[0] for value in values]
    whole = all(re.fullmatch(r"-?\d+", first) for first in firsts)
    steps = set(np.diff(list(map(int, firsts)))) if whole else set()
    counts_up = len(values) > 3 and len(steps) == 1 and 0 not in steps
    if head and mark == ",":
        if mark not in head[-1] and not counts_up:
            return ";"
        if len(split(head[-1], mark)) == 2 and ", " not in head[-1]:  # "Flow, m3/s" is one name
            return mark
    padded = any(re.search(rf"{mark}0\d", value) for value in values)
    if padded or any(mark not in value for value in values):
        return ";"
    if counts_up or (mark == " " and not head) or (decimal == "." and "." not in "".join(values)):
        return mark
    if head and len(split(head[-1], mark)) != 2:
        return ";"
    advice = f"set --delimiter {'space' if mark == ' ' else mark} for two, or ';' for one"
    raise UnreadableFile(f"{quoted(values[0])} may be one number or two columns; {advice}")
