"""Threshold search by the swarm engine. It knows nothing of the exact solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError, check_choice
from .._types import Floats, Indices
from ..optimize import CBO, PSO, Progress, Result, minimize
from .bins import Bins
from .objective import Objective
from .polish import best_of, polish

SWARMS = ("cbo", "pso")

_RESTARTS: dict[str, Any] = {"swarms": 16, "particles": 16, "max_steps": 30, "stall_steps": None}
_SETTINGS: dict[tuple[str, bool], CBO | PSO] = {
    ("cbo", False): CBO(**_RESTARTS, selection=0.1, selection_on="bests"),
    ("pso", False): PSO(**_RESTARTS),
    ("cbo", True): CBO(particles=1000, max_steps=1000, selection=0.1),
    ("pso", True): PSO(),
}


def swarm_settings(method: str = "cbo", *, plain: bool = False, **changes: Any) -> CBO | PSO:
    """The settings that ``method`` uses for thresholding, with any fields changed.

    Examples
    --------
    >>> swarm_settings("cbo", swarms=64).swarms
    64
    """
    settings = _SETTINGS[check_choice("method", method, SWARMS), bool(plain)]
    if unknown := sorted(changes.keys() - vars(settings).keys()):
        raise InputError(f"{method} has no setting {unknown[0]}; it has {', '.join(vars(settings))}")
    return replace(settings, **changes)


@dataclass(frozen=True, eq=False)
class SwarmSearch:
    """A swarm's answer before and after the polish. ``trail`` holds its best cuts at each step, if asked for."""

    cuts: Indices
    unpolished: Indices
    run: Result
    polish_evaluations: int
    trail: list[Indices]


def sort_coordinates(points: Floats) -> Floats:
    """The sorted-threshold projection; the engine has clipped to the range already."""
    return np.sort(points, axis=1)


def swarm_search(
    objective: Objective, levels: int, settings: CBO | PSO, plain: bool, seed: int, trace: bool
) -> SwarmSearch:
    """Particles live in the unit cube, so the image's units play no part."""
    places = _places(objective.bins)
    order = np.arange(levels)
    unit: list[float] = []

    def cuts_at(points: Floats) -> Indices:
        # Thresholds that fall together move up, and back from the end, so that no class is empty.
        spare = np.maximum.accumulate(places[(points * (len(places) - 1)).astype(np.intp)] - order, axis=-1)
        return np.asarray(np.minimum(spare, objective.size - 1 - levels) + order + 1)

    def energy(points: Floats) -> Floats:
        losses = objective.loss(cuts_at(points))
        if (scaled := objective.energy(losses)) is not None:
            return scaled
        if not unit:
            unit.append(_typical_excess(losses))
        return losses / unit[0]

    trail: list[Indices] = []

    def follow(progress: Progress) -> None:
        trail.append(cuts_at(progress.point))

    bounds = [(0, 1)] * levels
    run = minimize(
        energy, bounds, method=settings, project=sort_coordinates, seed=seed, callback=follow if trace else None
    )
    unpolished = cuts_at(run.point)
    polished, work = (unpolished[None], 0) if plain else polish(objective, cuts_at(run.swarm_points))
    cuts = best_of(objective, polished)
    if not np.isfinite(run.value) and not np.isfinite(objective.loss(cuts[None])[0]):
        raise InputError(
            "the criterion gave no finite score to any thresholds tried; check it, or ask for fewer levels"
        )
    return SwarmSearch(cuts, unpolished, run, work, trail)


def _places(bins: Bins) -> Indices:
    """A table that divides 0..1 among the cuts: half equally, and half by the distance that each cut spans.

    By distance alone an outlier would squeeze the rest into a point; by count alone a sparse tail would be missed.
    Where every grey level occurs the two agree.
    """
    offsets = bins.half_offsets(slice(1, None), 0)
    by_distance = offsets / (offsets[-1] or 1)
    ranks = np.arange(len(offsets))
    ends = np.rint(2 * (by_distance * len(ranks) + ranks + 1)).astype(np.intp)
    return ranks.repeat(np.diff(ends, prepend=0))


def _typical_excess(losses: Floats) -> float:
    """How far a typical starting candidate is from the best one: the unit for criteria that bring none."""
    finite = losses[np.isfinite(losses)]
    excess = finite - finite.min(initial=np.inf)
    return float(np.median(excess[excess > 0])) if excess.any() else 1.0
