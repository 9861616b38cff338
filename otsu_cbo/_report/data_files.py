"""The batch report as CSV and JSON."""

import codecs
import csv
import json
import math
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np

from .._pipeline.parts import Part
from .._thresholds.result import json_ready
from .text import printable, spaced

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(columns: Sequence[str], rows: Iterable[Row], decimal_comma: bool, file: IO[bytes]) -> None:
    """The byte-order mark tells Excel that the file is UTF-8."""
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file), delimiter=";" if decimal_comma else ",")
    writer.writerow(columns)
    writer.writerows([_cell(row[name], "," if decimal_comma else ".") for name in columns] for row in rows)


def _cell(value: Any, decimal_mark: str) -> Any:
    if isinstance(value, list):
        text = spaced(value).replace(".", decimal_mark)
        return " " + text if len(value) > 1 and text.startswith("-") else text
    if isinstance(value, str):
        text = printable(value)
        return "'" + text if text.lstrip().startswith(_FORMULA_STARTS) else text
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else str(value).replace(".", decimal_mark)
    return value


def write_json(head: dict[str, Any], rows: Iterable[Row], file: IO[bytes]) -> None:
    """One row a line, written as it comes."""
    file.write(json.dumps(json_ready(head), indent=2, allow_nan=False).removesuffix("\n}").encode() + b',\n  "rows": [')
    for number, row in enumerate(rows):
        file.write(b"," * (number > 0) + b"\n    " + json.dumps(json_ready(row), allow_nan=False).encode())
    file.write(b"\n  ]\n}\n")


def row_title(row: Row) -> str:
    part = str(Part(*map(row.get, Part._fields)))
    return printable(row["image"]) + f" ({part})" * bool(part)
