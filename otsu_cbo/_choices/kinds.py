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
from .._thresholds.optimisers import is_reference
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
    """A function that is named as module:function is only imported when it is about to run."""

    annotation = "str | CBO | PSO | Callable"

    def checked(self, name: str, value: Any) -> Any:
        if value is CBO or value is PSO:
            raise InputError(f"{name} has the class {value.__name__}; give an instance, or its name in small letters")
        if isinstance(value, CBO | PSO) or names_code(value):
            return value
        return check_choice("method, if not your own as module:function,", value, self.names)


class MethodList(MethodChoice):
    annotation = "Sequence[str | CBO | PSO | Callable]"

    def parsed(self, flag: str, text: str) -> Any:
        return re.split(r"[,\s]+", text.strip())

    def checked(self, name: str, value: Any) -> Any:
        listed = value if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
        return tuple(MethodChoice.checked(self, name, one) for one in listed)


def names_code(method: object) -> bool:
    return callable(method) or is_reference(method)


class PathName(Kind):
    annotation = "str | PathLike"

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or not os.fspath(value):
            raise InputError(f"{name} is {value!r:.60}; give the path of a file")
        return Path(value)


class PresetName(Kind):
    """It is checked by reading it."""

    annotation = "str | PathLike"
