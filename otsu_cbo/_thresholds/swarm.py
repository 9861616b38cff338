"""Threshold search by the swarm engine. It knows nothing of the exact solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .._errors import InputError, check_choice
from .._types import Array, Floats, Indices
from ..optimize import CBO, PSO, Progress, Result, minimize
from ..optimize._problem import sort_coordinates
from .bins import Bins
from .objective import Objective
from .optimisers import Optimiser
from .polish import best_of, polish

SWARMS = ("cbo", "pso")

# From benchmarks/tuning.py.
_SHARED: dict[str, Any] = {
    "swarms": 2,
    "particles": 64,
    "max_steps": 10_000,
    "restart": True,
    "restart_near": 0.5,
    "stall_steps": None,
    "stall_on": "value",
    "stall_tolerance": 1e-7,
}
_SETTINGS: dict[tuple[str, bool], CBO | PSO] = {
    ("cbo", False): CBO(
        **_SHARED,
        drift=1.5,
        noise=0.6,
        alpha=5000,
        noise_floor=0.0008,
        correlation=0.9,
        jumps=0.65,
        selection=0.05,
        selection_on="bests",
        min_particles=24,
    ),
    ("pso", False): PSO(
        **_SHARED, inertia=0.34, personal_pull=0.45, social_pull=1.7, noise_floor=0.0011, correlation=0.9, jumps=0.55
    ),
    ("cbo", True): CBO(particles=1000, max_steps=1000, selection=0.1),
    ("pso", True): PSO(),
}
# By the number of levels: the steps without a gain after which a swarm is replaced, and the evaluations in all.
_CBO_PATIENCE = {1: 6, 5: 10, 10: 30, 20: 110}
_PSO_PATIENCE = {1: 10, 5: 10, 10: 25, 20: 80}
_BUDGETS = {1: 600, 2: 1_500, 3: 3_000, 4: 5_000, 5: 9_000, 10: 40_000, 20: 150_000}
# And how much of the settings' jumps and near restarts is used. With few thresholds, fresh swarms do better.
_JUMPING, _RESTARTING_NEAR = {2: 0, 5: 0.55, 10: 1}, {5: 0, 10: 1}
_USUAL_BINS = 256
_DEEP_TOLERANCE = 1e-4
_POLISH_STARTS = 16


def swarm_settings(method: str = "cbo", *, plain: bool = False, **changes: Any) -> CBO | PSO:
    """The settings that ``method`` uses for thresholding, with any fields changed.

    Where ``restart`` is set, thresholding scales them. ``stall_steps``, if None, follows the number of levels, and
    ``max_evaluations`` also that of particles. ``noise_floor`` is meant for 256 grey values, and follows their number.
    ``jumps`` and ``restart_near`` are meant for 10 levels or more, and shrink with fewer.

    Returns
    -------
    CBO or PSO
        Settings to give as ``method``.

    Examples
    --------
    >>> swarm_settings("cbo", swarms=64).swarms
    64
    """
    settings = _SETTINGS[check_choice("method", method, SWARMS), bool(plain)]
    if unknown := sorted(changes.keys() - vars(settings).keys()):
        raise InputError(f"{method} has no setting {unknown[0]}; it has {', '.join(vars(settings))}")
    return replace(settings, **changes) if changes else settings


def default_budget(levels: int) -> int:
    return round(_between(_BUDGETS, levels))


def _between(table: Mapping[int, float], levels: int) -> float:
    return float(np.interp(levels, list(table), list(table.values())))


@lru_cache(maxsize=64)
def scaled(settings: CBO | PSO, levels: int, bins: int, is_rough: bool = False) -> CBO | PSO:
    """A deep histogram keeps a floor of several bins: its optimum is as broad as a shallow one's."""
    if not settings.restart:
        return settings
    crowding = settings.swarms * (settings.particles or 100) / (_SHARED["swarms"] * _SHARED["particles"])
    # There a swarm would also go on making gains too small to matter, and never give way to a fresh one.
    is_deep = bins > 4 * _USUAL_BINS and settings.stall_steps is None
    return replace(
        settings,
        stall_tolerance=max(settings.stall_tolerance, _DEEP_TOLERANCE * is_deep),
        max_evaluations=settings.max_evaluations or round(default_budget(levels) * max(crowding, 1)),
        stall_steps=settings.stall_steps
        or round(_between(_CBO_PATIENCE if isinstance(settings, CBO) else _PSO_PATIENCE, levels)),
        jumps=settings.jumps * (1 if is_rough else _between(_JUMPING, levels)),
        restart_near=settings.restart_near * _between(_RESTARTING_NEAR, levels),
        noise_floor=min(settings.noise_floor * max(_USUAL_BINS / bins, 1 / 3), 1),
    )


@dataclass(frozen=True, eq=False)
class SwarmSearch:
    """A swarm's answer before and after the polish. ``trail`` holds its best cuts at each step, if asked for."""

    cuts: Indices
    unpolished: Indices
    run: Result
    polish_evaluations: int
    trail: Indices
    notes: tuple[str, ...]


class Cube:
    """Particles live in the unit cube, so the image's units play no part."""

    def __init__(self, objective: Objective, levels: int) -> None:
        self._objective, self._places, self._order = objective, _places(objective.bins), np.arange(levels)
        self._unit: float | None = None
        self.energy: Callable[[Floats], Floats] = self._energy
        if objective.compiled is not None:
            self.energy = objective.compiled.in_cube(self._places)

    def cuts_at(self, points: Floats) -> Indices:
        """Thresholds that fall together move up, and back from the end, so that no class is empty."""
        places, order = self._places, self._order
        spare = np.maximum.accumulate(places[(points * (len(places) - 1)).astype(np.intp)] - order, axis=-1)
        return np.asarray(np.minimum(spare, self._objective.size - 1 - len(order)) + order + 1)

    def _energy(self, points: Floats) -> Floats:
        objective = self._objective
        losses = objective.loss(self.cuts_at(points))
        if (energies := objective.energy(losses)) is not None:
            return energies
        self._unit = self._unit or _typical_excess(losses)
        return losses / self._unit


def swarm_search(
    objective: Objective, levels: int, settings: CBO | PSO | Optimiser, polished: bool, seed: int, trace: bool
) -> SwarmSearch:
    """A user's optimiser gets the same cube, budget and polish as a swarm."""
    cube = Cube(objective, levels)
    cuts_at = cube.cuts_at
    points: list[Floats] = []

    def follow(progress: Progress) -> None:
        points.append(progress.point)

    bounds, callback = [(0.0, 1.0)] * levels, follow if trace else None
    notes: tuple[str, ...] = ()
    if isinstance(settings, Optimiser):
        run, notes = settings.minimize(cube.energy, bounds, settings.budget or default_budget(levels), seed, callback)
    else:
        settings = scaled(settings, levels, objective.size, objective.is_rough)
        run = minimize(cube.energy, bounds, method=settings, project=sort_coordinates, seed=seed, callback=callback)
    unpolished = cuts_at(run.point)
    cuts, work = unpolished, 0
    if polished:
        starts = cuts_at(run.swarm_points)
        if isinstance(settings, Optimiser) or settings.restart:
            # Long runs leave few swarms, and short ones very many.
            spare = np.sort(np.random.default_rng([seed, 1]).random((_POLISH_STARTS, levels)), axis=1)
            starts = np.concatenate([starts[objective.loss(starts).argsort()[:_POLISH_STARTS]], cuts_at(spare)])
        candidates, work = polish(objective, starts)
        cuts = best_of(objective, candidates)
    if not np.isfinite(run.value) and not np.isfinite(objective.loss(cuts[None])[0]):
        raise InputError(
            "the criterion gave no finite score to any thresholds tried; check it, or ask for fewer levels"
        )
    return SwarmSearch(cuts, unpolished, run, work, cuts_at(np.reshape(points, (-1, levels))), notes)


def _places(bins: Bins) -> Array:
    """A table that divides 0..1 among the cuts: half equally, and half by the distance that each cut spans.

    By distance alone an outlier would squeeze the rest into a point; by count alone a sparse tail would be missed.
    Where every grey level occurs the two agree.
    """
    offsets = bins.half_offsets(slice(1, None), 0)
    by_distance = offsets / (offsets[-1] or 1)
    ranks = np.arange(len(offsets))
    ends = np.rint(2 * (by_distance * len(ranks) + ranks + 1)).astype(np.intp)
    ends[1:] -= ends[:-1].copy()
    return ranks.astype(np.int32).repeat(ends)


def _typical_excess(losses: Floats) -> float:
    """How far a typical starting candidate is from the best one: the unit for criteria that bring none."""
    finite = losses[np.isfinite(losses)]
    excess = finite - finite.min(initial=np.inf)
    return float(np.median(excess[excess > 0])) if excess.any() else 1.0
