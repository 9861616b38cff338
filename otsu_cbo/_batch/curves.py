"""How far each search still is from the best after so many evaluations, on one image and over all."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from .._pipeline.solving import Course, Outcome
from .._report.data_files import Row
from .._thresholds.criteria import traits_of
from .._thresholds.judging import settled_value
from .._types import Floats, Indices

# From just after the swarms' first look, by eight to a decade.
_CHECKPOINTS = np.rint(10 ** (np.arange(17, 73) / 8)).astype(int)


def curves_of(outcomes: Sequence[Outcome]) -> list[Row]:
    """The mean over each search's runs, before any polish."""
    curves = []
    for _, group in groupby(outcomes, key=lambda outcome: (outcome.part, outcome.target)):
        rivals = list(group)
        for outcome in rivals:
            if outcome.courses and outcome.target.levels:
                spent = int(max(course.evaluations[-1] for course in outcome.courses))
                qualities = np.array([_at(course, _checkpoints(spent)) for course in outcome.courses])
                gaps = _gaps(qualities, rivals).mean(axis=0).tolist()
                curves.append(
                    {"goal": outcome.target.label, "method": outcome.result.method, "spent": spent, "gaps": gaps}
                )
    return curves


def _checkpoints(spent: int) -> Indices:
    return np.append(_CHECKPOINTS[: _CHECKPOINTS.searchsorted(spent)], spent)


def _at(course: Course, checkpoints: Indices) -> Floats:
    """NaN before the first step."""
    steps = course.evaluations.searchsorted(checkpoints, side="right")
    return np.asarray(np.append(np.nan, course.quality)[steps])


def _gaps(qualities: Floats, rivals: Sequence[Outcome]) -> Floats:
    """In dB under Otsu's criterion. Under any other, as a share of the optimum, or else of the best value found."""
    first = rivals[0].result
    traits = traits_of(first.criterion)
    if traits.gap_in_db:
        return qualities
    sign = -1 if traits.lower_is_better else 1
    values = [first.criterion_optimum, *(settled_value(run) for outcome in rivals for run in outcome.runs)]
    best = max(sign * value for value in values if value is not None)
    return np.asarray(np.maximum(best - sign * qualities, 0) / (abs(best) or 1))


def mean_curves(curves: Iterable[Row]) -> list[Row]:
    """One for each level count and method. A search that has ended keeps its last gap."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for curve in curves:
        groups.setdefault((curve["goal"], curve["method"]), []).append(curve)
    means = []
    for (goal, method), group in groups.items():
        checkpoints = _checkpoints(max(curve["spent"] for curve in group))
        padded = [np.pad(curve["gaps"], (0, len(checkpoints) - len(curve["gaps"])), "edge") for curve in group]
        gaps = np.mean(padded, axis=0).tolist()
        known = [at for at, gap in enumerate(gaps) if math.isfinite(gap)]
        evaluations = checkpoints[known].tolist()
        means.append(
            {"levels": int(goal), "method": method, "evaluations": evaluations, "gaps": [gaps[at] for at in known]}
        )
    return means
