"""A user's own optimiser, held to the swarms' problem and budget."""

import importlib
import math
import re
import textwrap
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._types import Floats
from ..optimize import History, Progress, Result, Stop

Bounds: TypeAlias = list[tuple[float, float]]
OptimiserFunction: TypeAlias = Callable[[Callable[[ArrayLike], Any], Bounds, int, int], ArrayLike]

_LONGEST_NAME = 60
# In widths of the bounds. A point so far from the best one is likely in other units.
_STRAY = 5


class BudgetSpent(BaseException):
    """Ends an optimiser. Like Ctrl-C it is no Exception, so that the optimiser's own handlers let it pass."""


@dataclass(frozen=True)
class Optimiser:
    """``budget`` is None where it follows the number of levels."""

    name: str
    function: OptimiserFunction
    budget: int | None = None

    @classmethod
    def of(cls, function: OptimiserFunction) -> "Optimiser":
        named: Any = function
        while isinstance(named, partial) and not hasattr(named, "__name__"):
            named = named.func
        return cls(_fit_for_files(str(getattr(named, "__name__", type(named).__name__))), function)

    @classmethod
    def imported(cls, reference: str) -> "Optimiser":
        """From ``module:function``. It is called by the name given there, whatever made the function."""
        module, _, name = reference.partition(":")
        try:
            function: Any = reduce(getattr, name.split("."), importlib.import_module(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the optimiser {reference} cannot be imported ({type(error).__name__}: {error}); give "
                "module:function, for a module that is installed or in the current folder"
            ) from error
        if not callable(function):
            raise InputError(f"{reference} is not a function; name one that takes f, bounds, budget and seed")
        return cls(_fit_for_files(name), function)

    def minimize(
        self,
        energy: Callable[[Floats], Floats],
        bounds: Bounds,
        budget: int,
        seed: int,
        callback: Callable[[Progress], None] | None,
    ) -> tuple[Result, tuple[str, ...]]:
        """The answer is the point returned, or the best one scored if the budget ended the run. Warnings follow."""
        scorer = _Scorer(energy, bounds, budget)
        try:
            returned = self.function(scorer, list(bounds), budget, seed)
        except BudgetSpent:
            point, stop = scorer.best_point, Stop.MAX_EVALUATIONS
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the optimiser {self.name} raised {type(error).__name__}{_place(error)}: {error}; mend it, or leave "
                "it out (it is called with f, bounds, budget and seed)"
            ) from error
        else:
            point, stop = self._answer(returned, scorer, len(bounds)), Stop.STALLED
        return scorer.result(point, stop, callback), self._warnings(scorer)

    def _answer(self, returned: object, scorer: "_Scorer", dimensions: int) -> Floats:
        point = scorer.checked_answer(returned)
        if point is None:
            raise InputError(
                f"the optimiser {self.name} returned {textwrap.shorten(repr(returned), 60, placeholder=' ...')}; it "
                f"must return only its best point, as {dimensions} numbers within the bounds"
            )
        return point

    def _warnings(self, scorer: "_Scorer") -> tuple[str, ...]:
        if not scorer.evaluations:
            return (f"the optimiser {self.name} never called f, so its answer is no search's",)
        if scorer.strays > scorer.evaluations / 2:
            return (f"the optimiser {self.name} mostly tried points far beyond the bounds, which are 0 and 1",)
        return ()


def _place(error: BaseException) -> str:
    """The deepest line in the optimiser's own file."""
    _, *frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at line {own[-1].lineno} of {Path(own[-1].filename).name}" if own else ""


def is_reference(text: object) -> bool:
    return isinstance(text, str) and ":" in text


def _fit_for_files(name: str) -> str:
    return re.sub(r"\W+", " ", name).strip().replace(" ", "_")[:_LONGEST_NAME] or "optimiser"


class _Scorer:
    """The ``f`` that an optimiser gets. It clips and sorts each point as the swarms do, and counts it."""

    def __init__(self, energy: Callable[[Floats], Floats], bounds: Bounds, budget: int) -> None:
        self._energy, self._budget = energy, budget
        self._low, self._high = np.transpose(bounds)
        self._lock = threading.Lock()
        self.evaluations = self.strays = self._calls = 0
        self._gains: list[Progress] = []
        self._best_value = math.inf
        self.best_point: Floats = (self._low + self._high) / 2

    def __reduce__(self) -> str:
        raise TypeError("f counts its evaluations, so it cannot be copied or sent to another process")

    def __deepcopy__(self, memo: object) -> "_Scorer":
        return self

    def __call__(self, points: ArrayLike) -> Any:
        """One value for each row, or a number for a single point."""
        given, dimensions = np.asarray(points, float), len(self._low)
        if given.ndim not in (1, 2) or given.shape[-1] != dimensions:
            raise ValueError(f"f got shape {given.shape}, and takes one row of {dimensions} numbers for each point")
        rows = given.reshape(-1, dimensions)
        with self._lock:
            values = self._counted(rows[: self._budget - self.evaluations])
        if len(values) < len(rows):
            raise BudgetSpent
        return values if given.ndim == 2 else float(values[0])

    def _counted(self, rows: Floats) -> Floats:
        if not len(rows):
            return np.empty(0)
        values = self._values(rows)
        self._calls += 1
        for row, value in enumerate(values.tolist()):
            if value < self._best_value:
                self._best_value, self.best_point = value, self._placed(rows[row])
                self._gains.append(self._progress(self.best_point, value, self.evaluations + row + 1))
        self.evaluations += len(rows)
        self.strays += int((np.abs(rows - self.best_point) > _STRAY * (self._high - self._low)).any(axis=1).sum())
        return values

    def _placed(self, points: Floats) -> Floats:
        """NaN comes to lie on the lower bound."""
        return np.sort(np.fmin(np.fmax(points, self._low), self._high))

    def _values(self, rows: Floats) -> Floats:
        values = self._energy(np.ascontiguousarray(self._placed(rows)))
        return np.where(np.isfinite(values) & ~np.isnan(rows).any(axis=1), values, np.inf)

    def _progress(self, point: Floats, value: float, evaluations: int) -> Progress:
        return Progress(point, value, point, evaluations, self._calls)

    def checked_answer(self, returned: Any) -> Floats | None:
        """A point beyond the bounds is likely in other units, unless it is one that the optimiser found best."""
        try:
            point = np.asarray(returned, float).ravel()
        except (TypeError, ValueError):
            return None
        if point.shape != self._low.shape or not np.isfinite(point).all():
            return None
        is_within = ((point >= self._low) & (point <= self._high)).all()
        return self._placed(point) if is_within or self._values(point[None])[0] == self._best_value else None

    def result(self, point: Floats, stop: Stop, callback: Callable[[Progress], None] | None) -> Result:
        """Its history has an entry for each gain, and one for the end."""
        last = self._progress(point, float(self._values(point[None])[0]), self.evaluations)
        steps = [*self._gains, last]
        if callback:
            for step in steps:
                callback(step)
        values, evaluations = np.array([step.value for step in steps]), np.array([step.evaluations for step in steps])
        history = History(values, np.zeros_like(evaluations), evaluations)
        return Result(**vars(last), weighted_iterations=0, stop=stop, history=history, swarm_points=point[None])
