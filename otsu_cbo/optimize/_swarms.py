"""State that both methods share: particles, personal bests and each swarm's best."""

from abc import ABC, abstractmethod

import numpy as np

from .._types import Flags, Floats, Indices
from ._groups import Groups
from ._problem import Problem


class Swarms(ABC):
    """Independent swarms in one (particles, d) array. Per-swarm arrays keep a row for stopped swarms too."""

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
        self._update_leaders()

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

    def retire_calm(self, calm: Flags, limit: int) -> None:
        """Stop the running swarms that have been calm for ``limit`` steps in a row."""
        counts = self._calm_steps[self.running] = (self._calm_steps[self.running] + 1) * calm
        stalled = counts >= limit
        if stalled.any():
            self.keep(np.flatnonzero(~stalled[self.groups.owner]), self.groups.sizes[~stalled])
            self.running = self.running[~stalled]

    def keep(self, rows: Indices, sizes: Indices) -> None:
        """Drop all particles but ``rows``, which form swarms of the given sizes."""
        self.positions = self.positions.take(rows, axis=0)
        self.bests = self.bests.take(rows, axis=0)
        self.best_values = self.best_values[rows]
        self.groups = Groups(sizes)
