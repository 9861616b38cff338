"""The criterion as a caller may give it."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from numpy.typing import ArrayLike

from .._errors import InputError, check_choice
from .._thresholds.bins import Bins
from .._thresholds.criteria import CRITERIA, Criterion, Custom, Tsallis
from .._types import Array
from .histogram import Histogram

CriterionFunction: TypeAlias = Callable[[Histogram, Array], ArrayLike]
CriterionLike: TypeAlias = str | Tsallis | CriterionFunction


def checked_criterion(criterion: CriterionLike) -> Criterion:
    if criterion is Tsallis:  # type: ignore[comparison-overlap]
        raise InputError('criterion is the class Tsallis; give "tsallis", or an instance such as Tsallis(q=0.8)')
    if isinstance(criterion, Tsallis):
        return criterion
    return Custom(partial(_score, criterion)) if callable(criterion) else check_choice("criterion", criterion, CRITERIA)


def _score(function: CriterionFunction, bins: Bins, thresholds: Array) -> ArrayLike:
    return function(Histogram._of_bins(bins), thresholds)
