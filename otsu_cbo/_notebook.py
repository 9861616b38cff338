"""Results as a notebook or a prompt shows them."""

import base64
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from ._types import Array

_MOST_ROWS, _MOST_LISTED = 12, 8


def listed(values: Sequence[Any]) -> str:
    """With few digits, and without the middle of a long list."""
    texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in values]
    if len(texts) > _MOST_LISTED:
        texts = [*texts[:3], "...", *texts[-2:]]
    return f"[{', '.join(texts)}]"


def warned(warnings: Sequence[object]) -> str:
    """The end of a repr."""
    if not warnings:
        return ""
    return f", {len(warnings):,} warning" + ("s" if len(warnings) > 1 else "")


def as_html(
    title: str, warnings: Sequence[str], rows: Sequence[Mapping[str, Any]], pictures: Iterable[Array] = ()
) -> str:
    """All text stays text. ``pictures`` are 8-bit grey or RGB."""
    notes = [f'<p style="color:#c2410c">Warning: {escape(note)}</p>' for note in warnings[:_MOST_ROWS]]
    return "".join([f"<div><p><b>{escape(title)}</b></p>", *notes, *map(_picture, pictures), _table(rows), "</div>"])


def _picture(picture: Array) -> str:
    from PIL import Image

    encoded = io.BytesIO()
    Image.fromarray(picture).save(encoded, "PNG")
    source = f"data:image/png;base64,{base64.b64encode(encoded.getvalue()).decode()}"
    return f'<img alt="" style="display:inline-block;max-width:48%;margin:0 4px 0 0" src="{source}">'


def _table(rows: Sequence[Mapping[str, Any]]) -> str:
    """The first rows, without columns that are empty there."""
    shown = rows[:_MOST_ROWS]
    columns = [name for name in (shown[0] if shown else ()) if any(row[name] is not None for row in shown)]
    lines = ["".join(f"<th>{escape(name)}</th>" for name in columns)]
    lines += ["".join(f"<td>{escape(_cell(name, row[name]))}</td>" for name in columns) for row in shown]
    more = f"<p>and {len(rows) - len(shown):,} more rows</p>" if len(rows) > len(shown) else ""
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>" + more


def _cell(column: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list):
        return listed(value)
    if isinstance(value, float):
        return f"{value:.2%}" if column.endswith("share") else f"{value:,.6g}"
    return str(value)
