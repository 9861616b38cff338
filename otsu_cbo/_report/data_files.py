"""The batch report as CSV, JSON and LaTeX."""

import codecs
import csv
import json
import math
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np

from .._pipeline.parts import Part
from .._thresholds.result import json_ready
from .text import METHOD_TITLES, fixed, printable, spaced

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@")
_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    # Braces keep a leading [ or * from being read as an argument of the row break before it.
    | {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "-": "-{}"}
)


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


def write_latex(rows: Sequence[Row], file: IO[bytes]) -> None:
    done = [row for row in rows if not row["error"]]
    methods = list(dict.fromkeys(row["method"] for row in done))
    lines: dict[tuple[str, str], dict[str, str]] = {}
    for row in done:
        cell = fixed(row["psnr_mean"]).replace("inf", r"$\infty$") + f" ({row['levels']})" * (not row["goal"].isdigit())
        lines.setdefault((row_title(row), row["goal"]), {})[row["method"]] = cell
    body = [
        [name.translate(_LATEX), goal, *(psnrs[method] for method in methods)] for (name, goal), psnrs in lines.items()
    ]
    text = [
        r"% Mean PSNR in dB; under a PSNR target, the levels needed follow in brackets. Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{lr{'r' * len(methods)}}}",
        r"\toprule",
        " & ".join(["Image", "Levels", *(METHOD_TITLES[method] for method in methods)]) + r" \\",
        r"\midrule",
        *(" & ".join(cells) + r" \\" for cells in body),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    file.write("\n".join(text).encode() + b"\n")
