"""Lists and numbers as they are typed."""

import re
from pathlib import Path
from typing import Any

from .._errors import OptionError, check_whole, checking_options
from .._pipeline.given import ThresholdsLike
from .._pipeline.options import AUTO
from .._pixels.grey import parse_number
from .._thresholds.fixed import MOST_LEVELS, checked_thresholds


def level_counts(levels: str | None, classes: str | None) -> list[Any] | None:
    """Numbers of thresholds from either option, written as 5, 2,3,5, 2-8 or auto."""
    if levels is not None and classes is not None:
        raise OptionError("--levels and --classes ask for the same thing (5 levels give 6 classes); give only one")
    if AUTO in (levels, classes):
        return [AUTO]
    if (counts := whole_numbers("--classes", classes, 2, MOST_LEVELS + 1)) is not None:
        return [count - 1 for count in counts]
    return whole_numbers("--levels", levels, 1, MOST_LEVELS)


def given_thresholds(text: str | None) -> ThresholdsLike | None:
    """Numbers, or the path of a file that holds them."""
    if text is None:
        return None
    numbers = [parse_number(item) for item in re.split(r"[,;\s]+", text.strip("[] \t"))]
    if None not in numbers:
        with checking_options():
            return checked_thresholds(numbers)  # type: ignore[arg-type]
    if not text.strip() or ("," in text and not Path(text).exists()):
        raise OptionError(f"--thresholds is {text!r}; give numbers such as 40,90,150, or a file saved from --json")
    return Path(text)


def numbers(name: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    parsed = [number for item in text.split(",") if (number := parse_number(item)) is not None]
    if len(parsed) <= text.count(","):
        raise OptionError(f"{name} is {text!r:.60}; give one number, or several with commas between them")
    return parsed


def value_range(text: str | None) -> tuple[float | None, float | None] | None:
    if text is None:
        return None
    ends = [item.strip() for item in text.split(",")]
    if len(ends) != 2 or not any(ends) or any(end and parse_number(end) is None for end in ends):
        raise OptionError(f"--valid-range is {text!r:.60}; give LOW,HIGH, or leave one end out, as in ,4095")
    return parse_number(ends[0]), parse_number(ends[1])


def foreground_classes(text: str | None) -> list[int] | None:
    return whole_numbers("--foreground", text, 0, MOST_LEVELS)


def check_one_target(*given: object) -> None:
    if sum(option is not None for option in given) > 1:
        raise OptionError(
            "--levels, --classes, --target-psnr and --thresholds each fix the thresholds' number; give one"
        )


def whole_numbers(name: str, text: str | None, least: int, most: int) -> list[int] | None:
    """Written as 5, 2,3,5 or 2-8."""
    if text is None:
        return None
    numbers: dict[int, None] = {}
    for item in re.split(r"[,\s]+", text.strip()):
        if not (span := re.fullmatch(r"(-?[0-9]{1,9})(?:-([0-9]{1,9}))?", item)):
            raise OptionError(f"{name} is {text!r:.60}; give whole numbers from {least} to {most}")
        with checking_options():
            first, last = (check_whole(name, int(end or span[1]), least, most) for end in span.groups())
        if last < first:
            raise OptionError(f"{name} has the falling range {item}; write it as {last}-{first}")
        numbers |= dict.fromkeys(range(first, last + 1))
    return list(numbers)
