"""The function being minimised, its domain, and the count of what was scored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_choice
from .._types import Floats

Objective: TypeAlias = Callable[[Floats], ArrayLike]
Projection: TypeAlias = Callable[[Floats], Floats]

# Unclipped particles can diverge. Holding them here keeps their squares finite.
_FARTHEST = 1e100


def sort_coordinates(points: Floats) -> Floats:
    """The sorted-threshold projection. The compiled step knows it, and sorts as it goes."""
    return np.sort(points, axis=1)


@dataclass(frozen=True)
class Changing:
    """An objective that differs at each step, such as a loss on successive data batches.

    Attributes
    ----------
    at_step
        Given the step (0 for the start), returns the objective for that step.
    rescore
        Score the personal bests again at each step, so that they compete with the new positions on equal terms.
        This doubles the evaluations of a method with memory.
    """

    at_step: Callable[[int], Objective]
    rescore: bool = True


class Problem:
    """Places and scores candidates for the swarms."""

    def __init__(
        self, objective: Objective | Changing, bounds: ArrayLike, clip: bool, project: Projection | None, budget: float
    ) -> None:
        self.low, self.high = _checked_bounds(bounds)
        self.floor = self.low if clip else np.full_like(self.low, -_FARTHEST)
        self.ceiling = self.high if clip else np.full_like(self.high, _FARTHEST)
        self.changing = objective if isinstance(objective, Changing) else None
        self._objective = objective.at_step(0) if isinstance(objective, Changing) else objective
        if not callable(self._objective):
            raise InputError(f"the objective is {objective!r}; give a function that scores an (N, d) array")
        self._project = project
        self.projects, self.sorts = project is not None, project is sort_coordinates
        self.budget = budget
        self.evaluations = 0

    def starting_points(self, start: str | ArrayLike, swarms: int, size: int, rng: np.random.Generator) -> Floats:
        shape = (swarms * size, self.low.size)
        if isinstance(start, str):
            if check_choice("start", start, ("uniform", "normal")) == "normal":
                return self.place(rng.standard_normal(shape))
            return self.place(self.low + (self.high - self.low) * rng.random(shape))
        given = _numbers("start", start)
        if given.shape not in ((size, shape[1]), (swarms, size, shape[1])) or not np.isfinite(given).all():
            raise InputError(
                f"start has shape {given.shape}; give finite numbers of shape ({size}, {shape[1]}), one row for each "
                "particle, or change the settings' particles"
            )
        return self.place(np.broadcast_to(given, (swarms, size, shape[1])).reshape(shape))

    def place(self, points: Floats) -> Floats:
        """Clip, then apply the user's projection."""
        points = np.minimum(np.maximum(points, self.floor), self.ceiling)
        if self._project is None:
            return points
        projected = np.asarray(self._project(points), dtype=float)
        if projected.shape != points.shape:
            raise InputError(f"project turned shape {points.shape} into {projected.shape}; it must keep the shape")
        return projected

    def begin_step(self, step: int) -> None:
        if self.changing:
            self._objective = self.changing.at_step(step)

    def score(self, points: Floats) -> Floats:
        """Values of ``points``. Those not finite, and those past the budget, count as infinitely bad."""
        values = self.values(points)
        return np.where(np.isfinite(values), values, np.inf)

    def values(self, points: Floats) -> Floats:
        """As the objective gave them, and infinite past the budget."""
        wanted, left = len(points), self.budget - self.evaluations
        count, points = (wanted, points) if wanted <= left else (int(left), points[: int(left)])
        scored = np.asarray(self._objective(points), float, "C") if count else np.empty(0)
        if scored.shape != (count,):
            raise InputError(
                f"the objective returned shape {scored.shape} for {count} candidates; it must return one value "
                "for each row, for example by summing with axis=1"
            )
        self.evaluations += count
        return scored if count == wanted else np.concatenate([scored, np.full(wanted - count, np.inf)])


def _numbers(name: str, given: ArrayLike) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a regular array of numbers ({error}); give one") from error


def _checked_bounds(bounds: ArrayLike) -> tuple[Floats, Floats]:
    pairs = _numbers("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size:
        raise InputError(f"bounds has shape {pairs.shape}; give one (low, high) pair for each dimension")
    low, high = pairs.T.copy()
    if not (np.isfinite(pairs).all() and (low <= high).all()):
        raise InputError("bounds holds a pair that is reversed or not finite; give finite pairs with low <= high")
    return low, high
