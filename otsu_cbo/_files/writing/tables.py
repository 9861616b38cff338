"""Rows as CSV, in which no text can become a spreadsheet's formula."""

import codecs
import csv
import math
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np

from ..._text import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(columns: Sequence[str], rows: Iterable[dict[str, Any]], decimal_comma: bool, file: IO[bytes]) -> None:
    """The byte-order mark tells Excel that the file is UTF-8."""
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file), delimiter=";" if decimal_comma else ",")
    writer.writerow(columns)
    writer.writerows([_cell(row[name], "," if decimal_comma else ".") for name in columns] for row in rows)


def _cell(value: Any, decimal_mark: str) -> Any:
    if isinstance(value, list):
        text = " ".join(map(str, value)).replace(".", decimal_mark)
        return " " + text if len(value) > 1 and text.startswith("-") else text
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else str(value).replace(".", decimal_mark)
    return value
