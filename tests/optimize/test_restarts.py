"""The floor under the noise, its correlation and restarts, in the compiled step and in its twin."""

from dataclasses import replace

import numpy as np
import pytest

from otsu_cbo._kernels import extension
from otsu_cbo.optimize import CBO, PSO, Stop, minimize
from otsu_cbo.optimize._cbo import ConsensusSwarms, consensus_swarms
from otsu_cbo.optimize._leaps import fresh_swarms, with_jumps
from otsu_cbo.optimize._problem import Problem, sort_coordinates

SETTINGS = CBO(
    particles=12, drift=1.2, noise=0.6, alpha=3, noise_floor=0.01, correlation=0.8, stall_on="value", restart=True
)


def bowl(points):
    return ((points - 0.3) ** 2).sum(axis=1)


class Injected:
    def __init__(self, draws):
        self.draws = iter(draws)

    def standard_normal(self, size=None, out=None):
        out = np.empty(size) if out is None else out
        out[...] = next(self.draws)
        return out


@pytest.mark.parametrize("kind", [consensus_swarms, ConsensusSwarms])
def test_steps_follow_the_formula(kind):
    rng = np.random.default_rng(0)
    x, draws = np.sort(rng.uniform(-1, 1, (12, 4))), rng.normal(size=(6, 12, 4))
    swarms = kind(Problem(bowl, [(-1, 1)] * 4, True, sort_coordinates, np.inf), x.copy(), SETTINGS, Injected(draws))
    # The factor of the covariance matrix whose entries are 0.8 to the power of the axes' distance.
    mixing, bests = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(range(4), range(4)))), x.copy()
    for step, theta in enumerate(draws):
        weights = np.exp(-3 * max(step * np.log2(max(step, 1)), 1) * bowl(bests))
        consensus = weights @ bests / weights.sum()
        np.testing.assert_allclose(swarms.consensus(0), consensus, atol=1e-12)
        x = x + 1.2 * (consensus - x) + (0.6 * np.abs(consensus - x) + 0.01 * 2) * (theta @ mixing.T)
        x = np.sort(x.clip(-1, 1))
        bests = np.where((bowl(x) < bowl(bests))[:, None], x, bests)
        swarms.step(step + 1)
        np.testing.assert_allclose(swarms.positions, x, atol=1e-12)


@pytest.mark.skipif(extension.compiled is None, reason="the compiled loops are not in use")
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"selection_on": "bests"},
        {"alpha_schedule": "fixed", "swarms": 1},
        {"alpha_schedule": "linear"},
        {"jumps": 0.5, "restart_near": 0.7},
    ],
    ids=str,
)
@pytest.mark.parametrize("project", [None, sort_coordinates, np.abs])
def test_whole_runs_equal_the_twins(monkeypatch, changes, project):
    def holed(points):
        return np.where(points[:, 0] > 0.8, np.nan, np.round(bowl(points), 2))

    own = {"swarms": 3, "selection": 0.3, "min_particles": 4, "stall_steps": 3, "max_evaluations": 1501} | changes
    ours = minimize(holed, [(-1, 1)] * 3, method=replace(SETTINGS, **own), project=project)
    monkeypatch.setattr(extension, "compiled", None)
    twin = minimize(holed, [(-1, 1)] * 3, method=replace(SETTINGS, **own), project=project)
    np.testing.assert_array_equal(ours.history.particles, twin.history.particles)
    np.testing.assert_allclose(ours.swarm_points, twin.swarm_points, atol=1e-9)
    assert len(ours.swarm_points) > 10
    assert ours.history.particles.min() < ours.history.particles[0]


@pytest.mark.parametrize("settings", [SETTINGS, PSO(particles=12, restart=True, noise_floor=0.01, correlation=0.5)])
def test_restarts_spend_the_budget_and_keep_the_best(settings):
    seen = []

    def watched(points):
        seen.extend(values := np.round(bowl(points), 3))
        return values

    result = minimize(watched, [(-1, 1)] * 2, method=replace(settings, stall_steps=3, max_evaluations=2000))
    assert (result.stop, result.evaluations, len(seen)) == (Stop.MAX_EVALUATIONS, 2000, 2000)
    assert result.value == min(seen) == np.round(bowl(result.point[None]), 3)[0]
    assert len(result.swarm_points) > 5


def test_a_jump_shifts_one_run_of_the_centre():
    problem = Problem(bowl, [(0, 10)] * 8, True, None, np.inf)
    points, centres = np.full((4000, 8), -50.0), np.full((4000, 8), 5.0)
    after = with_jumps(points, centres, 0.25, problem, np.random.default_rng(0))
    shifts = after[(after != points).all(axis=1)] - 5
    assert len(shifts) + (after == points).all(axis=1).sum() == 4000
    assert len(shifts) == pytest.approx(1000, abs=80)
    for shift in shifts:
        (run,) = shift.nonzero()
        assert run.tolist() == list(range(run[0], run[-1] + 1))
        assert len(set(shift[run])) == 1
        assert 0.0199 < abs(shift[run[0]]) <= 10 / len(run)
    assert set((shifts != 0).sum(axis=1)) == set(range(1, 9))
    assert (shifts.sum(axis=1) > 0).mean() == pytest.approx(0.5, abs=0.05)


def test_a_share_of_restarts_keeps_all_but_one_coordinate_of_the_best():
    problem, best = Problem(bowl, [(0, 1)] * 5, True, None, np.inf), np.linspace(0.1, 0.9, 5)
    swarms = fresh_swarms(200, 20, best, 0.75, problem, np.random.default_rng(0)).reshape(200, 20, 5)
    gathered = swarms[swarms.std(axis=1).max(axis=1) < 0.02]
    assert len(gathered) == pytest.approx(150, abs=20)
    moved = (np.abs(gathered.mean(axis=1) - best) > 0.01).sum(axis=1)
    assert moved.max() == 1
    assert moved.mean() > 0.9
