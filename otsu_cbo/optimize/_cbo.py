"""Consensus-based optimisation with memory: Algorithm 1 of arXiv 2301.13242."""

import math

import numpy as np

from .._kernels import extension
from .._types import Flags, Floats
from ._groups import Groups
from ._leaps import SHORTEST_JUMP, fresh_swarms, with_jumps
from ._problem import Problem
from ._selection import next_sizes, survivors
from ._settings import CBO
from ._swarms import Swarms, chained


def alpha_at(settings: CBO, step: int) -> float:
    """The printed schedule is 0 at step 1 and undefined at 0, so it is held at alpha_0 or above."""
    if settings.alpha_schedule == "fixed" or step < 2:
        return settings.alpha
    return settings.alpha * step * (math.log2(step) if settings.alpha_schedule == "klogk" else 1)


def gibbs_mean(points: Floats, values: Floats, alpha: float | Floats, groups: Groups) -> Floats:
    """Each group's mean, weighted by exp(-alpha (F - min F))."""
    least = groups.spread(groups.least(values))
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        # fmax turns the NaN of 0 * inf into weight 0. A group with no finite value gets equal weights.
        weights = np.where(values == least, 1.0, np.fmax(np.exp(alpha * (least - values)), 0))
        return groups.sum(weights[:, None] * points) / groups.sum(weights)[:, None]


def moved(positions: Floats, consensus: Floats, theta: Floats, drift: float, noise: float) -> Floats:
    """x + lambda (c - x) + sigma (c - x) * theta, coordinate by coordinate."""
    return positions + (consensus - positions) * (drift + noise * theta)


def moved_with_floor(
    positions: Floats, consensus: Floats, theta: Floats, drift: float, noise: float, floor: Floats
) -> Floats:
    """x + lambda (c - x) + (sigma |c - x| + floor) * theta. Without its sign, correlated noise moves axes together."""
    offsets = consensus - positions
    return positions + drift * offsets + (noise * np.abs(offsets) + floor) * theta


class ConsensusSwarms(Swarms):
    settings: CBO

    def __init__(self, problem: Problem, start: Floats, settings: CBO, rng: np.random.Generator) -> None:
        super().__init__(problem, start, settings.swarms, settings.memory, rng)
        self.settings = settings
        self._births = np.zeros(settings.swarms, dtype=np.intp)
        self._number = 0
        self._consensus = gibbs_mean(self.bests, self.best_values, alpha_at(settings, 0), self.groups)

    def consensus(self, swarm: int) -> Floats:
        return self._consensus[swarm, :]

    def step(self, number: int) -> None:
        settings = self.settings
        selecting = settings.selection > 0 and self.groups.sizes.max() > settings.min_particles
        before = self._variance() if selecting else None

        targets = self._targets(number - 1)
        theta = self.rng.standard_normal(self.positions.shape)
        self._number, records = number, self.leader_values[self.running]
        if settings.noise_floor or settings.correlation or settings.restart:
            floor, theta = (
                settings.noise_floor * (self.problem.high - self.problem.low),
                chained(theta, settings.correlation),
            )
            points = moved_with_floor(self.positions, targets, theta, settings.drift, settings.noise, floor)
        else:
            points = moved(self.positions, targets, theta, settings.drift, settings.noise)
        self.move_to(with_jumps(points, targets, settings.jumps, self.problem, self.rng))

        consensus = gibbs_mean(self.bests, self.best_values, self._alpha(number), self.groups)
        shift = consensus - self._consensus[self.running]
        self._consensus[self.running] = consensus

        if before is not None:
            self._select(before)
        if settings.perturb_below is not None:
            self._perturb(shift, settings.perturb_below)
        if settings.stall_steps is not None:
            if settings.stall_on == "value":
                with np.errstate(invalid="ignore"):  # no finite value yet
                    calm = ~(records - self.leader_values[self.running] > settings.stall_tolerance)
            else:
                calm = np.sqrt(np.einsum("ij,ij->i", shift, shift)) < settings.stall_tolerance
            self.retire_calm(calm, settings.stall_steps, settings.restart)

    def restart(self, stalled: Flags) -> None:
        super().restart(stalled)
        self._births[stalled] = self._number
        self._consensus[stalled] = gibbs_mean(self.bests, self.best_values, self.settings.alpha, self.groups)[stalled]

    def _alpha(self, number: int) -> float | Floats:
        """The schedule follows each swarm's own age."""
        if not self.settings.restart:
            return alpha_at(self.settings, number)
        return self.groups.spread(np.array([alpha_at(self.settings, age) for age in (number - self._births).tolist()]))

    def _targets(self, number: int) -> Floats:
        """The consensus that each particle moves towards: its swarm's, or its mini-batch's."""
        if self.settings.batch_size is None:
            return self.groups.spread(self._consensus[self.running])
        self.keep(self.groups.shuffled(self.rng), self.groups.sizes)
        batches = self.groups.split(self.settings.batch_size)
        return batches.spread(gibbs_mean(self.bests, self.best_values, self._alpha(number), batches))

    def _variance(self) -> Floats:
        return self.groups.variance(self.bests if self.settings.selection_on == "bests" else self.positions)

    def _select(self, before: Floats) -> None:
        settings = self.settings
        sizes = next_sizes(self.groups.sizes, before, self._variance(), settings.selection, settings.min_particles)
        if (sizes < self.groups.sizes).any():
            rows = survivors(self.groups, sizes, self.rng)
            self.keep(np.sort(rows) if settings.restart else rows, sizes)  # in the compiled twin's order

    def _perturb(self, shift: Floats, tolerance: float) -> None:
        rows = np.flatnonzero((np.abs(shift).max(axis=1) <= tolerance)[self.groups.owner])
        if rows.size:
            self.positions = self.positions.copy()
            self.positions[rows] += self.settings.noise * self.rng.standard_normal((rows.size, shift.shape[1]))


def consensus_swarms(problem: Problem, start: Floats, settings: CBO, rng: np.random.Generator) -> Swarms:
    """The compiled twin knows only the form that restarts on a stalled value, and none of the paper's variants."""
    usual = settings.memory and settings.batch_size is None and settings.perturb_below is None and not problem.changing
    compiles = extension.compiled is not None and usual and settings.restart and settings.stall_on == "value"
    if not compiles:
        return ConsensusSwarms(problem, start, settings, rng)
    swarms: Swarms = extension.compiled.ConsensusSwarms(problem, start, settings, rng, SHORTEST_JUMP, fresh_swarms)
    return swarms
