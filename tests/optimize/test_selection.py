import math

import numpy as np
import pytest

from otsu_cbo.optimize import CBO, minimize


def first_coordinate(points):
    return points[:, 0]


def run_and_watch(settings, seed=0, start="uniform"):
    seen = []

    def watched(points):
        seen.append(points.copy())
        return first_coordinate(points)

    return minimize(watched, [(0, 1)] * 2, method=settings, seed=seed, start=start), seen


@pytest.mark.parametrize("selection_on", ["positions", "bests"])
@pytest.mark.parametrize("strength", [0.2, 1.0])
def test_size_follows_the_printed_rule(selection_on, strength):
    settings = CBO(particles=300, drift=0.4, noise=0.2, selection=strength, selection_on=selection_on, max_steps=2)
    result, (start, moved, _) = run_and_watch(settings)
    if selection_on == "bests":
        moved = np.where(moved[:, :1] < start[:, :1], moved, start)
    before, after = start.var(axis=0).sum(), moved.var(axis=0).sum()
    expected = math.floor(300 * (1 + strength * (after - before) / before))
    assert 10 < expected < 300
    assert result.history.particles.tolist() == [300, 300, expected]


def test_size_never_grows_and_stops_at_the_minimum():
    result, _ = run_and_watch(CBO(particles=100, selection=0.5, min_particles=17, stall_steps=None, max_steps=300))
    assert (np.diff(result.history.particles) <= 0).all()
    assert result.history.particles[-1] == 17
    assert result.weighted_iterations == pytest.approx(result.evaluations / 100)


def test_survivors_are_drawn_without_regard_to_fitness():
    # Without noise the particles keep their order, and the second coordinate shrinks with the first.
    start = np.repeat(np.linspace(0, 1, 20)[:, None], 2, axis=1)
    settings = CBO(particles=20, drift=0.3, noise=0, memory=False, selection=1, min_particles=1, max_steps=2)
    survived = np.zeros(20)
    for seed in range(400):
        _, (_, moved, last) = run_and_watch(settings, seed, start)
        weights = np.exp(-10 * moved[:, 0])
        onward = 0.7 * moved[:, 0] + 0.3 * (weights @ moved[:, 0]) / weights.sum()
        survived += np.isclose(onward[:, None], last[:, 0]).any(axis=1)
    assert survived.sum() == 400 * 9
    np.testing.assert_allclose(survived / 400, 9 / 20, atol=0.09)
