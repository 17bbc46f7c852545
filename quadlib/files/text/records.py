"""JSON that is a table: a list of flat records, or one record a line."""

import json
import re

import pandas as pd

from quadlib.files.options import UnreadableFile
from quadlib.files.table import Table


def is_json(text: str) -> bool:
    """By its first and last characters, as a text may begin with a line of JSON or with [Data]."""
    return bool(re.match(r'\s*(\[\s*\{|[\[{]\s*["\[\d-](?s:.*)[\]}]\s*$)', text))


def parse(text: str) -> Table:
    if text.lstrip()[0] == "{":
        text = "[" + re.sub(r"\}\s*[\r\n]\s*\{", "},{", text) + "]"
    try:
        records = json.loads(text, parse_float=str, parse_int=str)  # a table's cells are text
        table = pd.DataFrame(map(dict.copy, records), dtype=object).map(_cell)
    except (ValueError, TypeError, RecursionError):
        raise UnreadableFile(
            "it is JSON, but no whole list of flat records; export the table as CSV"
        ) from None
    return Table(list(table), list(table.to_numpy(object).T), ",")


def _cell(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError("the record is not flat")
    return "" if pd.isna(value) else str(value)
