"""The kinds of value that belong to the search."""

import os
import re
from pathlib import Path
from typing import Any

from .._errors import InputError, check_choice
from .._options.kinds import Choice, Kind
from .._pixels.grey import parse_number
from .._thresholds.criteria import Custom, Tsallis
from .._thresholds.fixed import checked_thresholds
from .._thresholds.result import Thresholding
from ..optimize import CBO, PSO


class Thresholds(Kind):
    annotation = "ArrayLike | Thresholding | str"

    def parsed(self, flag: str, text: str) -> Any:
        numbers = [parse_number(item) for item in re.split(r"[,;\s]+", text.strip("[] \t"))]
        if None not in numbers:
            return numbers
        if not text.strip() or ("," in text and not Path(text).exists()):
            raise InputError(f"{flag} is {text!r}; give numbers such as 40,90,150, or a file saved from --json")
        return Path(text)

    def checked(self, name: str, value: Any) -> Any:
        return value if isinstance(value, str | os.PathLike | Thresholding) else checked_thresholds(value)

    def stored(self, name: str, value: Any) -> Any:
        return value.tolist()

    def typed(self, value: Any) -> str:
        return ",".join(map(repr, value.tolist()))


class CriterionChoice(Choice):
    annotation = "str | Tsallis | Callable"

    def checked(self, name: str, value: Any) -> Any:
        return value if isinstance(value, Tsallis | Custom) else super().checked(name, value)


class MethodChoice(Choice):
    annotation = "str | CBO | PSO"

    def checked(self, name: str, value: Any) -> Any:
        return value if isinstance(value, CBO | PSO) else super().checked(name, value)


class MethodList(Choice):
    annotation = "Sequence[str | CBO | PSO]"

    def parsed(self, flag: str, text: str) -> Any:
        return re.split(r"[,\s]+", text.strip())

    def checked(self, name: str, value: Any) -> Any:
        listed = value if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
        return tuple(one if isinstance(one, CBO | PSO) else check_choice("method", one, self.names) for one in listed)


class PathName(Kind):
    annotation = "str | PathLike"

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or not os.fspath(value):
            raise InputError(f"{name} is {value!r:.60}; give the path of a file")
        return Path(value)


class PresetName(Kind):
    """It is checked by reading it."""

    annotation = "str | PathLike"
