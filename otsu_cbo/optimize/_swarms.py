"""State that both methods share: particles, personal bests and each swarm's best."""

import math
from abc import ABC, abstractmethod

import numpy as np

from .._types import Flags, Floats, Indices
from ._groups import Groups
from ._leaps import fresh_swarms
from ._problem import Problem
from ._settings import CBO, PSO


class Swarms(ABC):
    """Independent swarms in one (particles, d) array. Per-swarm arrays keep a row for stopped swarms too.

    ``finished`` has the best value and point of each swarm that a fresh one has replaced.
    """

    settings: CBO | PSO

    def __init__(self, problem: Problem, start: Floats, count: int, memory: bool, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.memory = memory
        self.running = np.arange(count)
        self.groups = Groups(np.full(count, len(start) // count))
        self.positions = start
        self.bests = start.copy()
        self.best_values = problem.score(start)
        self.leaders = start[self.groups.starts]
        self.leader_values = np.full(count, np.inf)
        self._calm_steps = np.zeros(count, dtype=np.intp)
        self.size = len(start) // count
        self.finished: list[tuple[float, Floats]] = []
        self.best_value, self.best_point = np.inf, start[0].copy()
        self._update_leaders()

    @property
    def in_play(self) -> int:
        return len(self.positions)

    @abstractmethod
    def step(self, number: int) -> None:
        """Advance every running swarm, and retire those that have stalled. The first step has number 1."""

    @abstractmethod
    def consensus(self, swarm: int) -> Floats:
        """The point that a swarm gathers around."""

    def move_to(self, points: Floats) -> None:
        """Project and score new positions, and remember those that are strictly better."""
        self.positions = self.problem.place(points)
        values = self.problem.score(self.positions)
        changing = self.problem.changing
        if self.memory:
            if changing and changing.rescore:
                self.best_values = self.problem.score(self.bests)
            better = (values < self.best_values).nonzero()[0]
            self.bests[better] = self.positions[better]
            self.best_values[better] = values[better]
        else:
            self.bests, self.best_values = self.positions, values
        if changing:
            self.leader_values[self.running] = np.inf
        self._update_leaders()

    def _update_leaders(self) -> None:
        # Kept apart from the personal bests because random selection may discard the best particle.
        least = self.groups.least(self.best_values)
        improved = least < self.leader_values[self.running]
        if improved.any():
            rows = (self.best_values == self.groups.spread(least)).nonzero()[0]
            first = rows[rows.searchsorted(self.groups.starts[improved])]
            self.leaders[self.running[improved]] = self.bests[first]
            self.leader_values[self.running[improved]] = least[improved]
        best = self.leader_values.argmin()
        if self.problem.changing or self.leader_values[best] < self.best_value:
            self.best_value, self.best_point = float(self.leader_values[best]), self.leaders[best].copy()

    def retire_calm(self, calm: Flags, limit: int, restart: bool = False) -> None:
        """Stop or restart the running swarms that have been calm for ``limit`` steps in a row."""
        counts = self._calm_steps[self.running] = (self._calm_steps[self.running] + 1) * calm
        stalled = counts >= limit
        if stalled.any() and restart:
            if self.problem.evaluations < self.problem.budget:
                self.restart(stalled)
        elif stalled.any():
            self.keep(np.flatnonzero(~stalled[self.groups.owner]), self.groups.sizes[~stalled])
            self.running = self.running[~stalled]

    def restart(self, stalled: Flags) -> None:
        """Where swarms restart none stops, so ``stalled`` has an entry for each."""
        if not self.problem.changing:  # whose earlier values cannot be compared with later ones
            self.finished += zip(self.leader_values[stalled].tolist(), self.leaders[stalled], strict=True)
        count, share_near = int(stalled.sum()), self.settings.restart_near
        start = fresh_swarms(count, self.size, self.best_point, share_near, self.problem, self.rng)
        sizes = np.where(stalled, self.size, self.groups.sizes)
        fresh = stalled.repeat(sizes)
        rows = np.zeros(len(fresh), dtype=np.intp)
        rows[~fresh] = np.flatnonzero(~stalled[self.groups.owner])
        self.keep(rows, sizes)
        self.positions[fresh], self.bests[fresh], self.best_values[fresh] = start, start, self.problem.score(start)
        self.leaders[stalled], self.leader_values[stalled], self._calm_steps[stalled] = start[:: self.size], np.inf, 0
        self._update_leaders()

    def keep(self, rows: Indices, sizes: Indices) -> None:
        """Drop all particles but ``rows``, which form swarms of the given sizes."""
        self.positions = self.positions.take(rows, axis=0)
        self.bests = self.bests.take(rows, axis=0)
        self.best_values = self.best_values[rows]
        self.groups = Groups(sizes)


def chained(theta: Floats, correlation: float) -> Floats:
    """Standard normal rows in which each entry has this correlation with the one before it."""
    if not correlation:
        return theta
    result, fresh = theta.copy(), math.sqrt(1 - correlation * correlation)
    for axis in range(1, theta.shape[1]):
        result[:, axis] = correlation * result[:, axis - 1] + fresh * theta[:, axis]
    return result
