"""The batch report as JSON."""

import json
from collections.abc import Iterable
from typing import IO, Any

from .._pipeline.parts import Part
from .._text import printable
from .._thresholds.result import json_ready

Row = dict[str, Any]


def write_json(head: dict[str, Any], rows: Iterable[Row], file: IO[bytes]) -> None:
    """One row a line, written as it comes."""
    file.write(json.dumps(json_ready(head), indent=2, allow_nan=False).removesuffix("\n}").encode() + b',\n  "rows": [')
    for number, row in enumerate(rows):
        file.write(b"," * (number > 0) + b"\n    " + json.dumps(json_ready(row), allow_nan=False).encode())
    file.write(b"\n  ]\n}\n")


def row_title(row: Row) -> str:
    part = str(Part(*map(row.get, Part._fields)))
    return printable(row["image"]) + f" ({part})" * bool(part)
