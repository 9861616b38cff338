"""What the values of a prepared image mean. Thresholds and histograms of different scales cannot be mixed."""

from collections.abc import Mapping, Sequence
from typing import Any

GREY = "grey"
PLAIN_BACKGROUNDS = ("light", "dark")


def scale_of(steps: Mapping[str, Any], evened: bool) -> str:
    """Smoothing, and dividing by a light background or a shading, keep the image's units."""
    measure = steps.get("channel") or GREY
    if evened:
        return f"{measure} evened on {steps['flatten']}"
    return f"{measure} above background" if steps.get("flatten") == "dark" else measure


def is_evened(scale: str) -> bool:
    return " evened on " in scale


def evens_by_default(steps: Mapping[str, Any], classes: int | None) -> bool:
    return classes == 2 and steps.get("flatten") in PLAIN_BACKGROUNDS


def scale_of_old_result(steps: Mapping[str, Any], levels: int, warnings: Sequence[str]) -> str:
    """Results of 0.2.0 name no scale. The classes asked for decided it, and a warning says if those were more."""
    asked_for_more = any("thresholds asked for" in note for note in warnings)
    return scale_of(steps, evens_by_default(steps, levels + 1) and not asked_for_more)
