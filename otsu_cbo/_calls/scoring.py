"""Repeated runs of several methods on one image, summarised alike."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import Any, NamedTuple

from .._errors import InputError, check_whole
from .._pixels.raster import Raster
from .._thresholds.method import Method, methods_for
from .._thresholds.result import Thresholding, json_ready
from .._thresholds.solver import Solver
from .._types import Floats, Indices
from ..optimize import CBO, PSO
from .similarity import structural_similarity
from .solving import CriterionLike, Goal, check_criterion


class Course(NamedTuple):
    """One swarm run, step by step, before the polish."""

    evaluations: Indices
    particles: Indices
    standing: Floats


@dataclass(frozen=True, eq=False)
class MethodScore:
    """One method at one level count, over all its runs.

    Attributes
    ----------
    levels
        The number of thresholds asked for.
    runs
        Every run's result, in seed order. A method without randomness runs once.
    unpolished
        For a swarm, every run's result before the polish.
    ssim
        SSIM of the best run's image; None for a histogram, or an image under 7 x 7.
    """

    levels: int
    method: str
    runs: tuple[Thresholding, ...]
    unpolished: tuple[Thresholding, ...] = ()
    ssim: float | None = None
    _courses: tuple[Course, ...] = ()

    @property
    def best(self) -> Thresholding:
        """The best run by the criterion; among equals, the first."""
        return min(self.runs, key=badness)

    def to_dict(self) -> dict[str, Any]:
        """The best run's seed, thresholds, PSNR, SSIM and gap, then figures over all runs, ready for strict JSON."""
        summary: dict[str, Any] = json_ready(self._figures())
        return summary

    def _figures(self) -> dict[str, Any]:
        best, psnrs = self.best, [run.psnr for run in self.runs]
        steady = len(set(psnrs)) == 1
        return {
            "levels": self.levels,
            "method": self.method,
            "thresholds": best.thresholds.tolist(),
            "psnr": best.psnr,
            "gap_db": best.gap_db,
            "ssim": self.ssim,
            "optimal": best.optimal,
            "criterion": best.criterion,
            "criterion_value": best.criterion_value,
            "criterion_optimum": best.criterion_optimum,
            "seed": best.seed,
            "runs": len(self.runs),
            "psnr_mean": psnrs[0] if steady else fmean(psnrs),
            "psnr_std": 0.0 if steady else stdev(psnrs) if all(map(math.isfinite, psnrs)) else None,
            "psnr_worst": min(psnrs),
            "psnr_unpolished": mean_of_known(run.psnr for run in self.unpolished),
            "gap_db_mean": mean_of_known(run.gap_db for run in self.runs),
            "optimal_share": mean_of_known(run.optimal for run in self.runs),
            "evaluations": mean_of_known(run.evaluations for run in self.runs),
            "polish_evaluations": mean_of_known(run.polish_evaluations for run in self.runs),
            "seconds": mean_of_known(run.seconds for run in self.runs),
        }


def badness(result: Thresholding) -> float:
    """Orders results of one image by the criterion, best first. All optimal results are equal."""
    if result.gap_db is not None:
        return result.gap_db
    value = result.criterion_optimum if result.optimal else result.criterion_value
    if value is None:
        return math.inf
    return value if result.criterion == "cross-entropy" else -value


def mean_of_known(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def contenders(
    methods: Sequence[str | CBO | PSO] | None, criterion: CriterionLike, plain: bool, seed: int, budget: int | None
) -> tuple[Method, ...]:
    """The methods to run. Under a budget a swarm stops for nothing else, so each spends exactly that much."""
    check_criterion(criterion)
    if isinstance(methods, str | CBO | PSO):
        methods = [methods]
    chosen = [Method.of(method, plain, seed) for method in (methods_for(criterion) if methods is None else methods)]
    if not chosen or len({method.name for method in chosen}) < len(chosen):
        raise InputError("methods is empty or names a method twice; give each at most once")
    for at, method in enumerate(chosen):
        method.check_solves(criterion)
        if budget is not None and method.settings is not None:
            budget = check_whole("budget", budget, 1)
            settings = replace(method.settings, max_evaluations=budget, max_steps=budget, stall_steps=None)
            chosen[at] = replace(method, settings=settings)
    return tuple(chosen)


def level_goals(levels: int | Iterable[int] | None) -> tuple[Goal, ...]:
    goals = [
        Goal.of(count)
        for count in (levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels])
    ]
    if not goals:
        raise InputError("levels is empty; give at least one number of thresholds")
    return tuple({goal.levels: goal for goal in goals}.values())


def score_method(solver: Solver, goal: Goal, method: Method, runs: int, trace: bool = False) -> MethodScore:
    """Run r uses the seed ``method.seed + r``, so `segment` can repeat any one of them."""
    levels = goal.levels or goal.pursue(solver, method).levels or 1
    results, unpolished, courses = [], [], []
    for seed in range(method.seed, method.seed + (runs if method.settings else 1)):
        result, search = solver.run(levels, replace(method, seed=seed), trace)
        results.append(result)
        if search is not None:
            unpolished.append(solver.assess(solver.thresholds_at(search.unpolished), method.name, seed))
            if trace:
                history = search.run.history
                courses.append(Course(history.evaluations, history.particles, solver.standings(search.trail)))
    return MethodScore(levels, method.name, tuple(results), tuple(unpolished), None, tuple(courses))


def with_ssim(raster: Raster | None, scores: Sequence[MethodScore]) -> list[MethodScore]:
    """Methods often agree, so each set of thresholds is measured once."""
    if raster is None:
        return list(scores)
    distinct = {tuple(score.best.thresholds.tolist()): score.best for score in scores}
    measured = {key: structural_similarity(raster, best) for key, best in distinct.items()}
    return [replace(score, ssim=measured[tuple(score.best.thresholds.tolist())]) for score in scores]
