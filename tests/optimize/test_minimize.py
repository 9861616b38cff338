from dataclasses import replace

import numpy as np
import pytest

from otsu_cbo import InputError
from otsu_cbo.optimize import CBO, PSO, Changing, Stop, minimize

BOX = [(-5, 5)] * 3
METHODS = {
    "cbo-me": CBO(),
    "cbo": CBO(memory=False, noise=0.5**0.5),
    "selection": CBO(selection=0.1),
    "selection on bests": CBO(selection=0.1, selection_on="bests"),
    "mini-batches": CBO(batch_size=30, selection=0.05, swarms=2),
    "fixed alpha": CBO(alpha=1e5, alpha_schedule="fixed"),
    "perturbed": CBO(memory=False, noise=0.5, perturb_below=1e-5, max_steps=400),
    "several swarms": CBO(particles=30, swarms=4, selection=0.1),
    "pso": PSO(stall_steps=60),
    "pso, social only": PSO(personal_pull=0, stall_steps=60),
    "pso swarms": PSO(swarms=3, stall_on="position", stall_steps=60),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
both_methods = pytest.mark.parametrize("method", [CBO(particles=30), PSO(particles=30)], ids=["cbo", "pso"])


def sphere(x):
    return ((x - 1) ** 2).sum(axis=1)


def ackley(x):
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(sphere(x) / 3)) - np.exp(np.cos(2 * np.pi * (x - 1)).mean(axis=1))


def with_holes(x):
    return np.select([x[:, 0] < 0, x[:, 1] < -1, x[:, 2] > 3], [np.nan, np.inf, -np.inf], sphere(x))


@every_method
@pytest.mark.parametrize("function", [sphere, ackley, with_holes])
def test_every_method_solves_every_problem(method, function):
    scored = []
    result = minimize(lambda x: scored.append(len(x)) or function(x), BOX, method=method)
    np.testing.assert_allclose(result.point, 1, atol=0.05)
    assert np.isfinite(result.consensus).all()
    assert result.value == function(result.point[None])[0] == result.history.value[-1]
    assert result.history.particles.tolist() == scored
    assert (result.evaluations, result.iterations) == (sum(scored), len(scored) - 1)
    assert (np.diff(result.history.value) <= 0).all()


@every_method
def test_budget_is_spent_exactly(method):
    result = minimize(sphere, BOX, method=replace(method, max_evaluations=1234))
    assert (result.evaluations, result.stop) == (1234, Stop.MAX_EVALUATIONS)


@both_methods
def test_no_finite_value_is_reported_as_such(method):
    result = minimize(lambda x: np.full(len(x), np.nan), BOX, method=replace(method, max_steps=30))
    assert result.value == np.inf
    assert np.isfinite(result.consensus).all()


def test_diverging_particles_leave_the_consensus_finite():
    wild = CBO(noise=30, memory=False, selection=0.1, max_steps=500)
    assert np.isfinite(minimize(sphere, BOX, method=wild, clip=False).consensus).all()


@both_methods
def test_seed_repeats_a_run(method):
    first, again, other = (minimize(ackley, BOX, method=method, seed=seed).history.value for seed in (1, 1, 2))
    assert first.tolist() == again.tolist()
    assert first[0] != other[0]


@both_methods
def test_stop_reasons(method):
    capped = minimize(sphere, BOX, method=replace(method, max_steps=4))
    assert (capped.stop, capped.iterations) == (Stop.MAX_STEPS, 4)
    called = minimize(sphere, BOX, method=method, callback=lambda state: state.iterations == 3)
    assert (called.stop, called.iterations) == (Stop.CALLBACK, 3)
    flat = minimize(lambda x: np.zeros(len(x)), BOX, method=replace(method, stall_steps=7))
    assert (flat.stop, flat.iterations) == (Stop.STALLED, 7)


@both_methods
def test_clipping_and_projection(method):
    assert minimize(sphere, [(2, 3)], method=method).point == pytest.approx([2])
    assert minimize(sphere, [(1.2, 3)], method=method, clip=False).point == pytest.approx([1], abs=0.02)
    ordered = minimize(lambda x: sphere(x - [1, -1]), BOX[:2], method=method, project=lambda x: np.sort(x, axis=1))
    assert ordered.value == pytest.approx(2, abs=0.05)


def test_starting_positions():
    seen = []
    given = np.arange(6.0).reshape(2, 3) / 2
    for start, particles in ((given, 2), ("normal", 5000)):
        settings = CBO(particles=particles, max_steps=0)
        minimize(lambda x: seen.append(x) or sphere(x), BOX, method=settings, start=start)
    assert seen[0].tolist() == given.tolist()
    assert (seen[1].mean(), seen[1].std()) == pytest.approx((0, 1), abs=0.03)


def test_changing_objective_forgets_stale_values_only_when_rescoring():
    def at_step(step):
        return (lambda x: sphere(x + 2) - 100) if step == 0 else sphere

    settings = CBO(particles=50, max_steps=200, stall_steps=None)
    fresh = minimize(Changing(at_step), BOX, method=settings)
    stale = minimize(Changing(at_step, rescore=False), BOX, method=settings)
    np.testing.assert_allclose(fresh.point, 1, atol=0.01)
    assert stale.value < -90
    assert (fresh.evaluations, stale.evaluations) == (50 + 200 * 100, 50 + 200 * 50)


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: minimize(sphere, [0, 1]), "pair"),
        (lambda: minimize(sphere, [(1, 0)]), "reversed"),
        (lambda: minimize(np.sum, BOX), "each row"),
        (lambda: minimize(None, BOX), "function"),
        (lambda: minimize(sphere, BOX, method="de"), "cbo, pso"),
        (lambda: minimize(sphere, BOX, start=np.zeros((3, 3))), "each particle"),
        (lambda: minimize(sphere, BOX, project=lambda x: x[0]), "keep the shape"),
        (lambda: minimize(sphere, BOX, seed=-1), "seed"),
        (lambda: CBO(selection=2), "from 0 to 1"),
        (lambda: PSO(particles=1), "at least 2"),
    ],
)
def test_bad_arguments_are_named(call, word):
    with pytest.raises(InputError, match=word):
        call()
