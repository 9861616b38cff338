"""The batch report as one self-contained HTML page."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate
from typing import IO, Any

from .._pixels.colours import display_palette
from .._text import printable
from .curves import curve_chart
from .data_files import Row, row_title
from .methods import looks_of, method_title
from .overview import Overview
from .text import (
    amount,
    class_title,
    counted,
    criterion_title,
    few_digits,
    fixed,
    goal_title,
    options_text,
    p_value,
    percent,
    share,
    spaced,
)

# Pictures and table rows stop here, so that the page stays under 25 MB. The CSV always has every row.
_GALLERY_BYTES = 14_000_000
_TABLE_BYTES = 5_000_000
_CHART_BYTES = 1_000_000
# The large views get what the others leave of this.
_PAGE_BYTES = 22_000_000
_ROW_MARKUP, _CLASS_MARKUP, _BAR_MARKUP = 200, 60, 100
_LARGE_VIEW = ("large", "outline")


def write_page(
    head: dict[str, Any],
    rows: Sequence[Row],
    overview: Overview | None,
    card_of: Callable[[str], Row | None],
    file: IO[bytes],
) -> None:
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
            amount,
            class_title,
            counted,
            few_digits,
            criterion_title,
            fixed,
            goal_title,
            method_title,
            p_value,
            percent,
            printable,
            row_title,
            share,
            spaced,
            options_text,
        )
    }
    done = [row for row in rows if not row["error"]]
    if head["is_job"] and overview:
        done = [row for row in done if row["method"] == overview.search["method"]]
    table = list(_within(_TABLE_BYTES, done, _row_bytes))
    room = _PAGE_BYTES - _CHART_BYTES - sum(map(_row_bytes, table))
    page = environment.get_template("page.html.jinja").generate(
        **head,
        results=len(done),
        table=table,
        failures=[row for row in rows if row["error"]],
        cautions=dict.fromkeys((row_title(row), row["warnings"]) for row in done if row["warnings"]),
        overview=overview,
        chart=overview and _chart(overview, head["settings"]["foreground"]),
        cards=_cards(overview, card_of, room) if overview else (),
        axis=_axis([value for entry in head["summary"] for value in entry["psnr_quartiles"] or ()]),
        looks=looks_of(head["settings"]["methods"]),
        contests=_contests(head["tests"], head["convergence"]) if head["is_study"] or not head["is_job"] else (),
    )
    for piece in page:
        file.write(piece.encode())


def _contests(tests: Sequence[Row], curves: Sequence[Row]) -> list[Row]:
    """For each number of levels, its rank tests and its convergence chart. Either may be missing."""
    contests = []
    for levels in dict.fromkeys(entry["levels"] for entry in (*tests, *curves)):
        test = next((test for test in tests if test["levels"] == levels), None)
        chart = curve_chart([curve for curve in curves if curve["levels"] == levels])
        if test or chart:
            contests.append({"levels": levels, "test": test, "chart": chart})
    return contests


def _cards(overview: Overview, card_of: Callable[[str], Row | None], room: int) -> Iterator[Row]:
    """They are read twice, so that few are held at a time. The first get the large views that there is room for."""
    numbers = {one.name: number for number, one in enumerate(overview.images)}

    def shown() -> Iterator[Row]:
        cards = ((one, card_of(one.name)) for one in overview.to_look_at)
        full = (card | {"figures": one, "number": numbers[one.name]} for one, card in cards if card)
        return _within(_GALLERY_BYTES, full, _card_bytes)

    room -= sum(map(_card_bytes, shown()))
    for card in shown():
        room -= sum(len(card[name]) for name in _LARGE_VIEW)
        yield card if room >= 0 else card | dict.fromkeys(_LARGE_VIEW)


def _chart(overview: Overview, foreground: Sequence[int] | None) -> Row:
    """A bar for each image: its count, the share of its foreground or rarer class, or all its shares stacked."""
    classes, images = overview.classes, overview.images
    colours = [f"#{colour.tobytes().hex()}" for colour in display_palette(len(classes) - 1)]
    shown = list(range(len(classes)))
    if len(classes) == 2:
        shown = list(foreground or [min(classes, key=lambda one: one.median).number])
    label: Callable[[float], str]
    if overview.counts:
        title, fills, label = "Objects in each image", [colours[0]], amount
        heights: list[list[float]] = [[one.objects or 0] for one in images]
    else:
        title = f"Share of class {shown[0]} in each image" if len(shown) == 1 else "Shares of the classes in each image"
        fills, label = [colours[number if len(shown) > 1 else 0] for number in shown], share
        heights = [[one.shares[number] for number in shown] for one in images]
    top = max(map(sum, heights)) or 1
    bars = (
        {
            "image": one,
            "label": ", ".join(map(label, own)),
            "pieces": [
                (fill, 100 * end / top, 100 * part / top)
                for fill, end, part in zip(fills, accumulate(own), own, strict=True)
            ],
        }
        for one, own in zip(images, heights, strict=True)
    )
    kept = list(_within(_CHART_BYTES, bars, lambda bar: len(bar["image"].name) + _BAR_MARKUP * (1 + len(fills))))
    return {"title": title, "bars": kept, "top": label(top)}


def _row_bytes(row: Row) -> int:
    return _ROW_MARKUP + len(row["image"]) + len(str(row["thresholds"])) + len("100.0% ") * len(row["shares"])


def _card_bytes(card: Row) -> int:
    small = [value for name, value in card.items() if name not in _LARGE_VIEW]
    return len(str(small)) + _CLASS_MARKUP * len(card["classes"])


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
