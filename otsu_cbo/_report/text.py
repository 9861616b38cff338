"""Numbers and names as every report shows them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._choices.table import OPTIONS
from .._thresholds.criteria import traits_of


def fixed(value: float | None, digits: int = 2) -> str:
    if value is None or math.isnan(value):
        return "-"
    text = f"{value:.{digits}f}"
    return text.removeprefix("-") if float(text) == 0 else text


def amount(value: float | None, digits: int = 6) -> str:
    """A size or a count, without an exponent where it is merely large."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) < value < 1e15 else f"{value:,.{digits}g}"


def percent(share: float | None) -> str:
    """Never rounds up to all, or down to none."""
    if share is None:
        return "-"
    return f"{100 * share:.0f}%" if share in (0, 1) else f"{min(max(round(100 * share), 1), 99)}%"


def share(fraction: float) -> str:
    """A class's share of the pixels. One that is small, but there, does not read as none."""
    return "<0.1%" if 0 < fraction < 0.0005 else ">99.9%" if 0.9995 <= fraction < 1 else f"{fraction:.1%}"


def spaced(thresholds: Iterable[Any]) -> str:
    """Every digit, so that the text gives the same partition when it is typed back in."""
    return " ".join(map(str, thresholds))


def few_digits(thresholds: Sequence[float]) -> list[str]:
    """Four, or as many as tell them apart."""
    for digits in range(4, 18):
        texts = [f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}" for value in thresholds]
        if len(set(texts)) == len(set(thresholds)):
            break
    return texts


def p_value(value: float | None) -> str:
    return "-" if value is None else f"{value:.2g}"


def criterion_title(name: str) -> str:
    return traits_of(name).title


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def class_title(number: int) -> str:
    return f"Class {number}"


def goal_title(goal: str, levels: float) -> str:
    """A count as it is; a PSNR target with the levels that it took."""
    return goal if goal.isdigit() else f"{levels:.3g} for {goal}"


def levels_and_classes(levels: int) -> str:
    return f"{counted(levels, 'level')} ({counted(levels + 1, 'class')})"


def options_text(values: Mapping[str, Any]) -> str:
    """As they are typed in a command. Only a negative list needs its equals sign."""
    words = (option.typed(values[name]) for name, option in OPTIONS.items() if name in values)
    return " ".join(word if "=-" in word and "," in word else word.replace("=", " ", 1) for word in words)
