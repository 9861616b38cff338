"""Single steps against the published formulas, written out again with loops and injected noise."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from otsu_cbo.optimize import CBO, PSO
from otsu_cbo.optimize._cbo import ConsensusSwarms, alpha_at
from otsu_cbo.optimize._problem import Problem
from otsu_cbo.optimize._pso import ParticleSwarms, best_neighbours


def bowl(points):
    return 0.05 * (points**2).sum(axis=1)


class Recording:
    """A generator that keeps what it handed out."""

    def __init__(self):
        self.source = np.random.default_rng(5)
        self.draws = []

    def __getattr__(self, name):
        def draw(shape):
            self.draws.append(getattr(self.source, name)(shape))
            return self.draws[-1].copy()

        return draw


def begin(kind, settings, bound=50.0):
    start = np.random.default_rng(1).uniform(-2, 2, (settings.swarms * settings.particles, 3))
    noise = Recording()
    return kind(Problem(bowl, [(-bound, bound)] * 3, True, None, math.inf), start, settings, noise), noise


def weighted_mean(points, alpha):
    weights = [math.exp(-alpha * value) for value in bowl(points)]
    return sum(weight * point for weight, point in zip(weights, points, strict=True)) / sum(weights)


@pytest.mark.parametrize("memory", [True, False])
def test_cbo_steps_follow_the_formula_in_each_swarm(memory):
    swarms, noise = begin(ConsensusSwarms, CBO(particles=6, swarms=2, memory=memory))
    x, y = swarms.positions.copy(), swarms.positions.copy()
    for step, alpha in enumerate([10, 10, 20, 30 * math.log2(3)], start=1):
        swarms.step(step)
        centres = [weighted_mean(part, alpha) for part in (y[:6], y[6:])]
        for i, theta in enumerate(noise.draws[-1]):
            c = centres[i // 6]
            x[i] = x[i] + 0.01 * (c - x[i]) + 0.8 * (c - x[i]) * theta
            if not memory or bowl(x)[i] < bowl(y)[i]:
                y[i] = x[i]
        np.testing.assert_allclose(swarms.positions, x)
        np.testing.assert_allclose(swarms.bests, y)


def test_mini_batches_each_follow_their_own_consensus():
    swarms, noise = begin(ConsensusSwarms, CBO(particles=7, batch_size=3))
    x = swarms.positions.copy()
    swarms.step(1)
    keys, theta = noise.draws
    x = x[keys.argsort()]
    centres = np.array([weighted_mean(x[i // 3 * 3 : i // 3 * 3 + 3], 10) for i in range(7)])
    np.testing.assert_allclose(swarms.positions, x + (centres - x) * (0.01 + 0.8 * theta))


@pytest.mark.parametrize(("tolerance", "perturbed"), [(1e9, True), (0.0, False)])
def test_perturbation_comes_only_when_the_consensus_rests(tolerance, perturbed):
    plain, _ = begin(ConsensusSwarms, CBO(particles=6, memory=False))
    shaken, noise = begin(ConsensusSwarms, CBO(particles=6, memory=False, perturb_below=tolerance))
    plain.step(1)
    shaken.step(1)
    np.testing.assert_allclose(shaken.positions, plain.positions + perturbed * 0.8 * noise.draws[-1])


def test_alpha_schedules():
    assert [alpha_at(CBO(), k) for k in (0, 1, 2, 8)] == [10, 10, 20, 240]
    assert [alpha_at(CBO(alpha=5, alpha_schedule="linear"), k) for k in (0, 1, 8)] == [5, 5, 40]
    assert alpha_at(CBO(alpha=50, alpha_schedule="fixed"), 8) == 50


@pytest.mark.parametrize("personal_pull", [1.49, 0.0])
def test_pso_step_follows_the_formula(personal_pull):
    swarms, noise = begin(ParticleSwarms, PSO(particles=8, personal_pull=personal_pull), bound=3.0)
    np.testing.assert_allclose(swarms.velocities, -6 + 12 * noise.draws[0])
    swarms.step(1)
    swarms.neighbours[:] = 7  # with all others as neighbours, the guide is known
    x, v, y, inertia = swarms.positions.copy(), swarms.velocities.copy(), swarms.bests.copy(), swarms.inertia[0]
    swarms.step(2)
    u1, u2 = noise.draws[-1]
    for i in range(8):
        others = np.delete(y, i, axis=0)
        guide = others[bowl(others).argmin()]
        v[i] = inertia * v[i] + personal_pull * u1[i] * (y[i] - x[i]) + 1.49 * u2[i] * (guide - x[i])
    outside = np.abs(x + v) > 3
    assert outside.any()
    np.testing.assert_allclose(swarms.positions, (x + v).clip(-3, 3))
    np.testing.assert_allclose(swarms.velocities, np.where(outside, 0, v))


def test_best_neighbour_is_distributed_as_in_random_subsets():
    values = np.array([3.0, 0.0, 4.0, 1.0, 5.0, 2.0])
    draws = np.repeat((np.arange(1000) + 0.5)[:, None] / 1000, 6, axis=1)
    chosen = best_neighbours(np.tile(values, (1000, 1)), np.full(1000, 2), draws)
    for particle in range(6):
        subsets = itertools.combinations(set(range(6)) - {particle}, 2)
        winners = Counter(min(subset, key=values.__getitem__) for subset in subsets)
        assert Counter(chosen[:, particle].tolist()) == {winner: 100 * wins for winner, wins in winners.items()}


def test_pso_adapts_neighbourhood_and_inertia():
    swarms, _ = begin(ParticleSwarms, PSO(particles=20))
    seen = []
    for improved in [False] * 8 + [True] * 8:
        swarms.adapt(np.array([improved]))
        seen.append((swarms.neighbours[0], swarms.inertia[0]))
    assert [size for size, _ in seen] == [10, 15] + [19] * 6 + [5] * 8
    assert [inertia for _, inertia in seen] == pytest.approx([1.1] * 5 + [0.55, 0.275, 0.1375] + [0.1] * 6 + [0.2, 0.4])
