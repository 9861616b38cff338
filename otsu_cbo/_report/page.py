"""The batch report as one self-contained HTML page."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any

from .data_files import Row, row_title
from .text import (
    METHOD_COLOURS,
    METHOD_TITLES,
    counted,
    criterion_title,
    fixed,
    goal_title,
    options_text,
    percent,
    printable,
    share,
    spaced,
)

# Pictures and table rows stop here, so that the page stays under 25 MB. The CSV always has every row.
_GALLERY_BYTES = 16_000_000
_TABLE_BYTES = 6_000_000
_ROW_MARKUP, _CLASS_MARKUP = 200, 60


def write_page(head: dict[str, Any], rows: Sequence[Row], cards: Iterable[dict[str, Any]], file: IO[bytes]) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("otsu_cbo._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        shown.__name__: shown
        for shown in (
            counted,
            criterion_title,
            fixed,
            goal_title,
            percent,
            printable,
            row_title,
            share,
            spaced,
            options_text,
        )
    }
    done = [row for row in rows if not row["error"]]
    page = environment.get_template("page.html.jinja").generate(
        **head,
        results=len(done),
        table=list(_within(_TABLE_BYTES, done, _row_bytes)),
        failures=[row for row in rows if row["error"]],
        cautions=dict.fromkeys((row_title(row), row["warnings"]) for row in done if row["warnings"]),
        cards=_within(_GALLERY_BYTES, cards, _card_bytes),
        axis=_axis([value for entry in head["summary"] for value in entry["psnr_quartiles"] or ()]),
        titles=METHOD_TITLES,
        colours=METHOD_COLOURS,
    )
    for piece in page:
        file.write(piece.encode())


def _row_bytes(row: Row) -> int:
    return _ROW_MARKUP + len(row["image"]) + len(str(row["thresholds"])) + len("100.0% ") * len(row["shares"])


def _card_bytes(card: Row) -> int:
    return len(str(card)) + _CLASS_MARKUP * len(card["classes"])


def _within(budget: int, entries: Iterable[Row], size: Callable[[Row], int]) -> Iterator[Row]:
    for entry in entries:
        budget -= size(entry)
        if budget < 0:
            return
        yield entry


def _axis(values: Sequence[float]) -> list[int]:
    """Round ticks that enclose the values."""
    if not values:
        return []
    low, high = min(values), max(values)
    step = next(size * 10**power for power in range(9) for size in (1, 2, 5) if high - low <= 6 * size * 10**power)
    return list(range(math.floor(low / step) * step, (math.floor(high / step) + 1) * step + 1, step))
