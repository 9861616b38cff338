"""Particle swarm optimisation with the adaptive inertia and neighbourhoods of MATLAB's particleswarm."""

from collections import deque

import numpy as np

from .._types import Flags, Floats, Indices
from ._leaps import with_jumps
from ._problem import Problem
from ._settings import PSO
from ._swarms import Swarms, chained

_INERTIA_RANGE = (0.1, 1.1)


def best_neighbours(values: Floats, neighbours: Indices, draws: Floats) -> Indices:
    """For each particle, the best of ``neighbours`` others drawn at random; all shapes are (swarms, particles).

    Only the winner matters, so its rank is drawn directly: the best of k among m others is not one of the first r
    with probability C(m - r, k) / C(m, k).
    """
    others = values.shape[1] - 1
    remaining = np.arange(others, 0, -1)
    beyond = np.cumprod(np.maximum(remaining - neighbours[:, None], 0) / remaining, axis=1)
    rank = np.array([(-chances).searchsorted(-drawn) for chances, drawn in zip(beyond, draws, strict=True)])
    order = values.argsort(axis=1, kind="stable")
    rank += rank >= order.argsort(axis=1)  # step over the particle itself
    return np.take_along_axis(order, rank, axis=1)


class ParticleSwarms(Swarms):
    settings: PSO

    def __init__(self, problem: Problem, start: Floats, settings: PSO, rng: np.random.Generator) -> None:
        super().__init__(problem, start, settings.swarms, True, rng)
        self.settings = settings
        self.velocities = (problem.high - problem.low) * (2 * rng.random(start.shape) - 1)
        self.fewest_neighbours = min(max(2, self.size // 4), self.size - 1)
        self.neighbours = np.full(settings.swarms, self.fewest_neighbours)
        self.inertia = np.full(
            settings.swarms, _INERTIA_RANGE[1] if settings.inertia is None else settings.inertia, float
        )
        self._births = np.zeros(settings.swarms, dtype=np.intp)
        self._number = 0
        self.failures = np.zeros(settings.swarms, dtype=np.intp)
        self._recent_values = deque([self.leader_values.copy()], maxlen=(settings.stall_steps or 1) + 1)

    def consensus(self, swarm: int) -> Floats:
        return np.asarray(self.leaders[swarm])

    def step(self, number: int) -> None:
        values = self.best_values.reshape(-1, self.size)
        chosen = best_neighbours(values, self.neighbours[self.running], self.rng.random(values.shape))
        guides = self.bests[(chosen + self.groups.starts[:, None]).ravel()]
        personal, social = self.rng.random((2, *self.positions.shape))
        self.velocities = (
            self.groups.spread(self.inertia[self.running])[:, None] * self.velocities
            + self.settings.personal_pull * personal * (self.bests - self.positions)
            + self.settings.social_pull * social * (guides - self.positions)
        )
        points, self._number = self.positions + self.velocities, number
        if self.settings.noise_floor:
            theta = chained(self.rng.standard_normal(points.shape), self.settings.correlation)
            points += self.settings.noise_floor * (self.problem.high - self.problem.low) * theta
        if self.settings.jumps:
            flown, centres = points, self.groups.spread(self.leaders[self.running])
            points = with_jumps(flown, centres, self.settings.jumps, self.problem, self.rng)
            self.velocities[(points != flown).any(axis=1)] = 0
        self.velocities[(points < self.problem.floor) | (points > self.problem.ceiling)] = 0

        leaders = self.leaders.copy()
        self.move_to(points)
        self.adapt(self.leader_values < self._recent_values[-1])
        self._recent_values.append(self.leader_values.copy())
        self._retire_stalled(leaders, number)

    def adapt(self, improved: Flags) -> None:
        """A failure widens the neighbourhood and a success resets it. The count of failures sets the inertia."""
        wider = np.minimum(self.neighbours + self.fewest_neighbours, self.size - 1)
        self.neighbours = np.where(improved, self.fewest_neighbours, wider)
        self.failures = np.where(improved, np.maximum(self.failures - 1, 0), self.failures + 1)
        factor = np.where(self.failures < 2, 2.0, np.where(self.failures > 5, 0.5, 1.0))
        if self.settings.inertia is None:
            self.inertia = (self.inertia * factor).clip(*_INERTIA_RANGE)

    def _retire_stalled(self, previous_leaders: Floats, number: int) -> None:
        steps, tolerance = self.settings.stall_steps, self.settings.stall_tolerance
        if steps is None:
            return
        if self.settings.stall_on == "position":
            distance = np.linalg.norm(self.leaders - previous_leaders, axis=1)
            self.retire_calm(distance[self.running] < tolerance, steps, self.settings.restart)
        elif number >= steps:
            old, new = self._recent_values[0][self.running], self.leader_values[self.running]
            with np.errstate(invalid="ignore"):  # a swarm with no finite value yet has not stalled
                calm = np.abs(old - new) <= tolerance * np.maximum(1, np.abs(new))
            self.retire_calm(calm & (number - self._births[self.running] >= steps), 1, self.settings.restart)

    def restart(self, stalled: Flags) -> None:
        super().restart(stalled)
        fresh = stalled[self.groups.owner]
        extent = self.problem.high - self.problem.low
        if self.settings.restart_near:  # a gathered swarm must not fly apart
            swarms = self.positions[fresh].reshape(-1, self.size, len(extent))
            extent = np.ptp(swarms, axis=1).repeat(self.size, axis=0)
        self.velocities[fresh] = extent * (2 * self.rng.random(self.velocities[fresh].shape) - 1)
        self.neighbours[stalled], self.failures[stalled], self._births[stalled] = (
            self.fewest_neighbours,
            0,
            self._number,
        )
        if self.settings.inertia is None:
            self.inertia[stalled] = _INERTIA_RANGE[1]
        self._recent_values[-1] = self.leader_values.copy()

    def keep(self, rows: Indices, sizes: Indices) -> None:
        super().keep(rows, sizes)
        self.velocities = self.velocities[rows]
