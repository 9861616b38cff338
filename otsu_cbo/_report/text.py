"""Numbers and users' text as every report shows them."""

import math
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from .._choices.table import OPTIONS
from .._thresholds.criteria import traits_of

METHOD_TITLES = {"uniform": "Uniform", "pso": "PSO", "cbo": "CBO-ME", "exact": "Exact", "given": "Given"}
METHOD_COLOURS = {"uniform": "#8a8f98", "pso": "#d97706", "cbo": "#2563eb", "exact": "#15803d", "given": "#9333ea"}
METHOD_DASHES = {"uniform": ":", "pso": "--", "cbo": "-", "exact": "-."}

_DIRECTION_CONTROLS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def printable(text: object) -> str:
    """Spell out control characters and undecodable bytes, so a file name cannot steer a terminal or break a file."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _DIRECTION_CONTROLS
        else char
        for char in str(text)
    )


def fixed(value: float | None, digits: int = 2) -> str:
    if value is None or math.isnan(value):
        return "-"
    text = f"{value:.{digits}f}"
    return text.removeprefix("-") if float(text) == 0 else text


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


def criterion_title(name: str) -> str:
    return traits_of(name).title


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("s") else "s")


def goal_title(goal: str, levels: float) -> str:
    """A count as it is; a PSNR target with the levels that it took."""
    return goal if goal.isdigit() else f"{levels:.3g} for {goal}"


def levels_and_classes(levels: int) -> str:
    return f"{counted(levels, 'level')} ({counted(levels + 1, 'class')})"


def options_text(values: Mapping[str, Any]) -> str:
    """As they are typed in a command. Only a negative list needs its equals sign."""
    words = (option.typed(values[name]) for name, option in OPTIONS.items() if name in values)
    return " ".join(word if "=-" in word and "," in word else word.replace("=", " ", 1) for word in words)
