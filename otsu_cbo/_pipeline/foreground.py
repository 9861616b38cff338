"""Which classes a mask stands for."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from .._errors import InputError, check_whole
from .._pixels.labelling import IGNORED
from .._thresholds.result import Thresholding
from .._types import Flags

Foreground: TypeAlias = int | Iterable[int] | None


def checked_foreground(foreground: Foreground, levels: int) -> tuple[int, ...] | None:
    if foreground is None:
        return None
    named = foreground if isinstance(foreground, Iterable) and not isinstance(foreground, str) else [foreground]
    chosen = tuple(check_whole("a foreground class", number, 0, levels) for number in named)
    if not chosen:
        raise InputError(f"foreground is empty; give class numbers from 0 to {levels}")
    return chosen


def foreground_table(foreground: tuple[int, ...] | None, result: Thresholding) -> Flags:
    """Whether each label is in the foreground. That is the brightest class, unless others are named."""
    table = np.zeros(IGNORED + 1, dtype=bool)
    named = foreground or result._foreground
    if named:
        table[list(named)] = True
    elif not _is_empty_field(result):
        table[result.levels] = True
    return table


def _is_empty_field(result: Thresholding) -> bool:
    """Its one class must not fill the mask for being the brightest."""
    if result.levels:
        return False
    is_black = (result.classes[0].mean or 0) <= 0
    return is_black or result.steps.get("flatten") == "dark"
