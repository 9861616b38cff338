"""The kinds of value that options have. Each reads typed text, checks a value, and gives it back for a preset file."""

import math
import re
import sys
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from .._errors import InputError, check_choice, check_positive, check_real, check_whole
from .._pixels.geometry import known_units, unit_name
from .._pixels.grey import parse_number

AUTO = "auto"
_MOST_COUNTS = 1000


class Kind:
    """Any value, taken as it comes. ``annotation`` is the type that ``help()`` shows."""

    annotation: ClassVar[str] = "object"

    def parsed(self, flag: str, text: str) -> Any:
        """The value of what was typed after ``flag``."""
        return text

    def checked(self, name: str, value: Any) -> Any:
        """The value in its plainest form, or an InputError."""
        return value

    def stored(self, name: str, value: Any) -> Any:
        """A checked value as a bool, a number, a text or a list of those."""
        return list(value) if isinstance(value, tuple) else value

    def typed(self, value: Any) -> str:
        """What to type for a checked value."""
        return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


class Switch(Kind):
    annotation = "bool"
    _WORDS: ClassVar = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

    def parsed(self, flag: str, text: str) -> Any:
        return self._WORDS.get(text.strip().lower(), text)

    def checked(self, name: str, value: Any) -> bool:
        value = self.parsed(name, value) if isinstance(value, str) else value
        if isinstance(value, Real | np.bool_):
            return bool(value)
        raise InputError(f"{name} is {value!r:.60}; give true or false")


@dataclass(frozen=True)
class Whole(Kind):
    annotation = "int"
    least: int = 0
    most: int | None = None

    def parsed(self, flag: str, text: str) -> Any:
        return _number(flag, text)

    def checked(self, name: str, value: Any) -> int:
        return check_whole(name, value, self.least, self.most)


@dataclass(frozen=True)
class Number(Kind):
    """``increment`` is how far one click on a control moves it."""

    annotation = "float"
    least: float = 0
    most: float = math.inf
    increment: float = 1

    def parsed(self, flag: str, text: str) -> Any:
        number = _number(flag, text)
        return float(number) if self.increment < 1 and abs(number) < sys.float_info.max else number

    def checked(self, name: str, value: Any) -> float:
        number = check_real(name, value, self.least, self.most)
        return int(value) if isinstance(value, Integral) else number


class Positive(Number):
    def checked(self, name: str, value: Any) -> float:
        return check_positive(name, value)


@dataclass(frozen=True)
class Choice(Kind):
    annotation = "str"
    names: Collection[str]

    def checked(self, name: str, value: Any) -> str:
        return check_choice(name, value, self.names)


class Numbers(Kind):
    annotation = "float | Sequence[float]"

    def parsed(self, flag: str, text: str) -> Any:
        numbers = [parse_number(item) for item in text.split(",")]
        if None in numbers:
            raise InputError(f"{flag} is {text!r:.60}; give one number, or several with commas between them")
        return numbers[0] if len(numbers) == 1 else numbers

    def checked(self, name: str, value: Any) -> float | tuple[float, ...]:
        is_list = isinstance(value, list | tuple | set | range | np.ndarray)
        numbers = list(value) if is_list else [value]
        if not numbers or not all(isinstance(number, Real) for number in numbers):
            raise InputError(f"{name} is {value!r:.60}; give one number, or a list of numbers")
        plain = tuple(map(_plain, numbers))
        return plain if is_list else plain[0]


class Spacing(Numbers):
    """One to three steps."""

    def checked(self, name: str, value: Any) -> tuple[float, ...]:
        numbers = super().checked(name, value)
        steps = numbers if isinstance(numbers, tuple) else (numbers,)
        if len(steps) > 3:
            raise InputError(f"{name} has {len(steps)} steps; give one for all axes of space, or Y,X, or Z,Y,X")
        return tuple(check_positive(name, step) for step in steps)

    def stored(self, name: str, value: Any) -> Any:
        return value[0] if len(value) == 1 else list(value)


class Unit(Kind):
    """Of length, in any of its spellings."""

    annotation = "str"

    def checked(self, name: str, value: Any) -> str:
        return check_choice(name, (unit_name(value) if isinstance(value, str) else None) or value, known_units())


class Range(Kind):
    """The lowest and the highest value, with None for an open end. A preset file has -inf and inf for those."""

    annotation = "tuple[float | None, float | None]"

    def parsed(self, flag: str, text: str) -> Any:
        ends = [item.strip() for item in text.split(",")]
        if len(ends) != 2 or not any(ends) or any(end and parse_number(end) is None for end in ends):
            raise InputError(f"{flag} is {text!r:.60}; give LOW,HIGH, or leave one end out, as in ,4095")
        return parse_number(ends[0]), parse_number(ends[1])

    def checked(self, name: str, value: Any) -> tuple[float | None, float | None]:
        ends = list(value) if isinstance(value, list | tuple | np.ndarray) else []
        if len(ends) != 2 or not all(end is None or (isinstance(end, Real) and end == end) for end in ends):
            raise InputError(f"{name} is {value!r:.60}; give the lowest and highest value, with None for an open end")
        low, high = map(_plain, ends)
        if low is not None and high is not None and low > high:
            raise InputError(f"{name} runs from {low} down to {high}; give the lowest value first")
        return low, high

    def stored(self, name: str, value: Any) -> Any:
        low, high = value
        return [-math.inf if low is None else low, math.inf if high is None else high]

    def typed(self, value: Any) -> str:
        return ",".join("" if end is None else str(end) for end in value)


@dataclass(frozen=True)
class WholeNumbers(Kind):
    """One or several, typed as 5, 2,3,5 or 2-8. ``each`` is what a message calls one of them, if not by the name."""

    annotation = "int | Sequence[int]"
    least: int
    most: int
    each: str = ""

    def parsed(self, flag: str, text: str) -> Any:
        numbers: list[int] = []
        for item in re.split(r"[,\s]+", text.strip()):
            span = re.fullmatch(r"(-?[0-9]{1,9})(?:-([0-9]{1,9}))?", item)
            if not span:
                raise InputError(f"{flag} is {text!r:.60}; give whole numbers from {self.least} to {self.most}")
            first = check_whole(flag, int(span[1]), self.least, self.most)
            last = check_whole(flag, int(span[2] or first), self.least, self.most)
            if last < first:
                raise InputError(f"{flag} has the falling range {item}; write it as {last}-{first}")
            numbers += range(first, last + 1)
        return list(dict.fromkeys(numbers))

    def checked(self, name: str, value: Any) -> tuple[Any, ...]:
        is_list = isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "shape", None) != ()
        listed = list(islice(value, _MOST_COUNTS + 1)) if is_list else [value]
        if len(listed) > _MOST_COUNTS:
            raise InputError(
                f"{name} lists over {_MOST_COUNTS:,} counts; give each of {self.least} to {self.most} at most once"
            )
        if not listed:
            raise InputError(f"{name} is empty; give at least one number from {self.least} to {self.most}")
        return tuple(dict.fromkeys(self._checked_one(name, one) for one in listed))

    def _checked_one(self, name: str, value: Any) -> Any:
        return check_whole(self.each or name, value, self.least, self.most)

    def stored(self, name: str, value: Any) -> Any:
        return value[0] if len(value) == 1 else list(value)


class Counts(WholeNumbers):
    """Numbers of thresholds or classes, which may be left to the image."""

    annotation = "int | str"

    def parsed(self, flag: str, text: str) -> Any:
        return AUTO if text == AUTO else super().parsed(flag, text)

    def _checked_one(self, name: str, value: Any) -> Any:
        return AUTO if isinstance(value, str) and value == AUTO else super()._checked_one(name, value)


class Axis(Kind):
    """Where the channels are. None says that there are none."""

    annotation = "int | str | None"

    def parsed(self, flag: str, text: str) -> Any:
        word = text.lower()
        if not re.fullmatch(r"auto|none|-?[0-9]+", word):
            raise InputError(f"{flag} is {text!r:.60}; give auto, none or the number of an axis")
        return {AUTO: AUTO, "none": None}[word] if word.isalpha() else int(word)

    def checked(self, name: str, value: Any) -> Any:
        if value is None or (isinstance(value, str) and value == AUTO):
            return value
        return check_whole(f'{name}, if not "auto" or None,', value, -64, 63)

    def stored(self, name: str, value: Any) -> Any:
        return "none" if value is None else value

    def typed(self, value: Any) -> str:
        return str(value).lower()


class File(Kind):
    """A path. In the library, some of these options take an array instead."""

    annotation = "ImageLike"

    def parsed(self, flag: str, text: str) -> Any:
        return Path(text)


def _number(flag: str, text: str) -> float:
    number = parse_number(text)
    if number is None:
        raise InputError(f"{flag} is {text!r:.60}; give a number, with a point for decimals")
    return number


def _plain(number: Any) -> Any:
    return number.item() if isinstance(number, np.generic) else number
