"""Threshold search by the swarm engine. It knows nothing of the exact solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError, check_choice
from .._types import Floats, Indices
from ..optimize import CBO, PSO, Progress, Result, minimize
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
class Search:
    """A swarm's answer before and after the polish. ``trail`` holds its best cuts at each step, if asked for."""

    cuts: Indices
    unpolished: Indices
    run: Result
    polish_evaluations: int
    trail: list[Indices]


def sort_coordinates(points: Floats) -> Floats:
    """The sorted-threshold projection; the engine has clipped to the range already."""
    return np.sort(points, axis=1)


def search(objective: Objective, levels: int, settings: CBO | PSO, plain: bool, seed: int, trace: bool) -> Search:
    """Particles live in the unit cube, whose axes run over the occupied bins, so the image's units play no part."""
    places = objective.size - levels
    order = np.arange(1, levels + 1)
    unit: list[float] = []

    def cuts_at(points: Floats) -> Indices:
        # Adding 1, 2, 3, ... to sorted places gives every partition without an empty class, and no other.
        return np.minimum((points * places).astype(np.intp), places - 1) + order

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
    if plain:
        return Search(unpolished, unpolished, run, 0, trail)
    polished, work = polish(objective, cuts_at(run.swarm_points))
    return Search(best_of(objective, polished), unpolished, run, work, trail)


def _typical_excess(losses: Floats) -> float:
    """How far a typical starting candidate is from the best one: the unit for criteria that bring none."""
    finite = losses[np.isfinite(losses)]
    excess = finite - finite.min(initial=np.inf)
    return float(np.median(excess[excess > 0])) if excess.any() else 1.0
