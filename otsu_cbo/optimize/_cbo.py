"""Consensus-based optimisation with memory: Algorithm 1 of arXiv 2301.13242."""

import math

import numpy as np

from .._types import Floats
from ._groups import Groups
from ._problem import Problem
from ._selection import next_sizes, survivors
from ._settings import CBO
from ._swarms import Swarms


def alpha_at(settings: CBO, step: int) -> float:
    """The printed schedule is 0 at step 1 and undefined at 0, so it is held at alpha_0 or above."""
    if settings.alpha_schedule == "fixed" or step < 2:
        return settings.alpha
    return settings.alpha * step * (math.log2(step) if settings.alpha_schedule == "klogk" else 1)


def gibbs_mean(points: Floats, values: Floats, alpha: float, groups: Groups) -> Floats:
    """Each group's mean, weighted by exp(-alpha (F - min F))."""
    least = groups.spread(groups.least(values))
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        # fmax turns the NaN of 0 * inf into weight 0. A group with no finite value gets equal weights.
        weights = np.where(values == least, 1.0, np.fmax(np.exp(alpha * (least - values)), 0))
        return groups.sum(weights[:, None] * points) / groups.sum(weights)[:, None]


def moved(positions: Floats, consensus: Floats, theta: Floats, drift: float, noise: float) -> Floats:
    """x + lambda (c - x) + sigma (c - x) * theta, coordinate by coordinate."""
    return positions + (consensus - positions) * (drift + noise * theta)


class ConsensusSwarms(Swarms):
    def __init__(self, problem: Problem, start: Floats, settings: CBO, rng: np.random.Generator) -> None:
        super().__init__(problem, start, settings.swarms, settings.memory, rng)
        self.settings = settings
        self._consensus = gibbs_mean(self.bests, self.best_values, alpha_at(settings, 0), self.groups)

    def consensus(self, swarm: int) -> Floats:
        return self._consensus[swarm, :]

    def step(self, number: int) -> None:
        settings = self.settings
        selecting = settings.selection > 0 and self.groups.sizes.max() > settings.min_particles
        before = self._variance() if selecting else None

        targets = self._targets(alpha_at(settings, number - 1))
        theta = self.rng.standard_normal(self.positions.shape)
        self.move_to(moved(self.positions, targets, theta, settings.drift, settings.noise))

        consensus = gibbs_mean(self.bests, self.best_values, alpha_at(settings, number), self.groups)
        shift = consensus - self._consensus[self.running]
        self._consensus[self.running] = consensus

        if before is not None:
            self._select(before)
        if settings.perturb_below is not None:
            self._perturb(shift, settings.perturb_below)
        if settings.stall_steps is not None:
            distance = np.sqrt(np.einsum("ij,ij->i", shift, shift))
            self.retire_calm(distance < settings.stall_tolerance, settings.stall_steps)

    def _targets(self, alpha: float) -> Floats:
        """The consensus that each particle moves towards: its swarm's, or its mini-batch's."""
        if self.settings.batch_size is None:
            return self.groups.spread(self._consensus[self.running])
        self.keep(self.groups.shuffled(self.rng), self.groups.sizes)
        batches = self.groups.split(self.settings.batch_size)
        return batches.spread(gibbs_mean(self.bests, self.best_values, alpha, batches))

    def _variance(self) -> Floats:
        return self.groups.variance(self.bests if self.settings.selection_on == "bests" else self.positions)

    def _select(self, before: Floats) -> None:
        settings = self.settings
        sizes = next_sizes(self.groups.sizes, before, self._variance(), settings.selection, settings.min_particles)
        if (sizes < self.groups.sizes).any():
            self.keep(survivors(self.groups, sizes, self.rng), sizes)

    def _perturb(self, shift: Floats, tolerance: float) -> None:
        rows = np.flatnonzero((np.abs(shift).max(axis=1) <= tolerance)[self.groups.owner])
        if rows.size:
            self.positions = self.positions.copy()
            self.positions[rows] += self.settings.noise * self.rng.standard_normal((rows.size, shift.shape[1]))
