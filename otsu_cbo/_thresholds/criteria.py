"""The table of criteria."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_positive
from .._types import Array, Floats, Indices
from .bins import Bins, run_starts
from .entropies import CrossEntropy, KapurEntropy, TsallisEntropy, YenCorrelation
from .minimum_error import MinimumError
from .objective import Objective
from .otsu import otsu_objective
from .triangle import Triangle
from .valley import ValleyEmphasis

MOST_ENTROPY_BINS = 4096


@dataclass(frozen=True)
class Tsallis:
    """The Tsallis entropy criterion with entropic index ``q`` (above 0, at most 20, and not 1).

    References
    ----------
    M. Portes de Albuquerque and others, "Image thresholding using Tsallis entropy", Pattern Recognition Letters 25
    (2004).
    """

    q: float = 0.8

    def __post_init__(self) -> None:
        if check_positive("q", self.q) > 20:
            raise InputError(f"q is {self.q!r}; give at most 20, since higher powers leave the range of floats")
        if self.q == 1:
            raise InputError("q is 1, where Tsallis entropy is Kapur's; give another q, or use the criterion kapur")


@dataclass(frozen=True)
class Custom:
    """A user's function from the bins and an (N, d) array of thresholds to N scores; higher is better."""

    score: Callable[[Bins, Array], ArrayLike]


Criterion: TypeAlias = str | Tsallis | Custom


@dataclass(frozen=True)
class Traits:
    """What the rest of the package knows of a criterion.

    ``objective`` binds it to a histogram, for a number of levels. It has ``equal_bins`` if it counts bins and ignores
    their values, or if its exact solver must try every pair of them. With ``gap_in_db``, it is a squared error, whose
    distance from the optimum is a loss of PSNR.
    """

    name: str
    title: str
    objective: Callable[[Any, Bins, int], Objective]
    has_exact_solver: bool = False
    lower_is_better: bool = False
    equal_bins: bool = False
    gap_in_db: bool = False
    takes_q: bool = False
    one_level: bool = False


def entropic_index(criterion: Criterion) -> float:
    return criterion.q if isinstance(criterion, Tsallis) else Tsallis.q


OTSU = Traits(
    "otsu", "Otsu", lambda _, bins, levels: otsu_objective(bins, levels), has_exact_solver=True, gap_in_db=True
)
_TSALLIS = Traits(
    "tsallis", "Tsallis", lambda own, bins, _: TsallisEntropy(bins, entropic_index(own)), equal_bins=True, takes_q=True
)
_NAMED = (
    OTSU,
    Traits("kapur", "Kapur", lambda _, bins, __: KapurEntropy(bins), has_exact_solver=True, equal_bins=True),
    Traits(
        "cross-entropy",
        "cross-entropy",
        lambda _, bins, __: CrossEntropy(bins),
        has_exact_solver=True,
        lower_is_better=True,
    ),
    _TSALLIS,
    Traits("valley", "valley", lambda _, bins, __: ValleyEmphasis(bins)),
    Traits("yen", "Yen", lambda _, bins, __: YenCorrelation(bins), has_exact_solver=True, equal_bins=True),
    Traits(
        "minimum-error",
        "minimum-error",
        lambda _, bins, __: MinimumError(bins),
        has_exact_solver=True,
        lower_is_better=True,
        equal_bins=True,
    ),
    Traits("triangle", "triangle", lambda _, bins, __: Triangle(bins), has_exact_solver=True, one_level=True),
)
_CUSTOM = Traits("custom", "custom", lambda own, bins, _: _Custom(bins, own))
CRITERIA = {traits.name: traits for traits in _NAMED}


def traits_of(criterion: Criterion) -> Traits:
    """``criterion`` may also be the name that a result gives."""
    if isinstance(criterion, Tsallis):
        return _TSALLIS
    if isinstance(criterion, Custom) or criterion == _CUSTOM.name:
        return _CUSTOM
    return CRITERIA[criterion]


def bins_for(criterion: Criterion, bins: Bins) -> Bins:
    """The bins that a threshold can lie between. Deep data gets bins of equal width where the criterion needs them."""
    if not traits_of(criterion).equal_bins or len(bins) <= MOST_ENTROPY_BINS:
        return bins
    offsets = bins.half_offsets(slice(None), 0)
    places = np.minimum(offsets / offsets[-1] * MOST_ENTROPY_BINS, MOST_ENTROPY_BINS - 1).astype(np.intp)
    return bins.merged(run_starts(places))


def objective_for(criterion: Criterion, bins: Bins, levels: int) -> Objective:
    return traits_of(criterion).objective(criterion, bins, levels)


class _Custom(Objective):
    def __init__(self, bins: Bins, criterion: Custom) -> None:
        super().__init__(bins)
        self._score = criterion.score

    def loss(self, cuts: Indices) -> Floats:
        scores = np.asarray(self._score(self.bins, self.bins.values[cuts - 1]), dtype=float)
        if scores.shape != (len(cuts),):
            raise InputError(
                f"the criterion returned shape {scores.shape} for thresholds of shape {cuts.shape}; it must return "
                "one score for each row"
            )
        return np.where(np.isfinite(scores), -scores, np.inf)
