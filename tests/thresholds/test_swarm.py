import numpy as np
import pytest

from otsu_cbo import Histogram, InputError, find_thresholds, swarm_settings
from otsu_cbo._thresholds import problem
from otsu_cbo._thresholds.otsu import Otsu
from otsu_cbo.optimize import CBO
from tests.support import CAMERA, LAKE, SAMPLES, deep_camera

both_swarms = pytest.mark.parametrize("method", ["cbo", "pso"])


@both_swarms
@pytest.mark.parametrize("name", ["camera.png", "cell.png", "lake.png", "rocket.jpg"])
def test_default_search_finds_the_optimum(method, name):
    histogram = Histogram.of(SAMPLES / name)
    for levels in (2, 5, 10):
        best = find_thresholds(histogram, levels, method="exact").thresholds.tolist()
        assert find_thresholds(histogram, levels, method=method, seed=levels).thresholds.tolist() == best


@pytest.mark.parametrize("image", [(deep_camera() * 256).astype(np.uint16), deep_camera()], ids=["uint16", "float"])
def test_deep_data_is_solved_as_well(image):
    assert find_thresholds(image).gap_db <= 0.001


@both_swarms
@pytest.mark.parametrize("plain", [False, True])
def test_swarm_is_blind_to_the_exact_solver(method, plain, monkeypatch):
    honest = find_thresholds(CAMERA, method=method, plain=plain)
    monkeypatch.setattr(problem, "exact_cuts", lambda _, levels: np.arange(1, levels + 1))
    monkeypatch.setattr(Otsu, "windows", None)
    misled = find_thresholds(CAMERA, method=method, plain=plain)
    assert find_thresholds(CAMERA, method="exact").thresholds.tolist() == [0, 1, 2, 3, 4]
    assert (misled.thresholds.tolist(), misled.evaluations) == (honest.thresholds.tolist(), honest.evaluations)


def test_rivals_get_the_same_restarts_and_plain_is_as_published():
    cbo, pso, published = swarm_settings("cbo"), swarm_settings("pso"), swarm_settings("cbo", plain=True)
    assert (cbo.swarms, cbo.particles, cbo.max_steps) == (pso.swarms, pso.particles, pso.max_steps)
    assert cbo.selection > 0
    assert published == CBO(particles=1000, swarms=1, drift=0.01, noise=0.8, alpha=10, selection=0.1, max_steps=1000)
    assert find_thresholds(CAMERA, plain=True).polish_evaluations == 0
    with pytest.raises(InputError, match="no setting drift"):
        swarm_settings("pso", drift=0.1)


def test_gap_of_a_poor_search_is_the_ratio_of_variances():
    def variance(thresholds):
        labels = np.searchsorted(thresholds, CAMERA)
        return sum(CAMERA[labels == k].var() * (labels == k).sum() for k in range(6))

    poor = find_thresholds(CAMERA, method=CBO(particles=3, max_steps=1), plain=True)
    assert (poor.optimal, poor.evaluations, poor.iterations) == (False, 6, 1)
    assert poor.gap_db == pytest.approx(10 * np.log10(variance(poor.thresholds) / variance([19, 55, 107, 147, 182])))
    assert poor.effectiveness == pytest.approx(1 - variance(poor.thresholds) / CAMERA.size / CAMERA.var())


def test_seed_alone_decides_a_run():
    def run(seed):
        return find_thresholds(CAMERA, method=CBO(particles=5, max_steps=3), plain=True, seed=seed).thresholds.tolist()

    state = np.random.get_state()[1].tolist()  # noqa: NPY002
    assert run(1) == run(1) != run(2)
    assert np.random.get_state()[1].tolist() == state  # noqa: NPY002


@pytest.mark.parametrize("method", ["cbo", "pso", "uniform", "exact"])
def test_most_levels(method):
    found = find_thresholds(np.arange(600, dtype=np.uint16), 254, method=method)
    assert found.levels == 254
    assert (np.diff(found.thresholds.astype(int)) > 0).all()


def test_uniform_thresholds():
    assert find_thresholds(CAMERA // 2, method="uniform").thresholds.tolist() == [42, 85, 127, 170, 213]
    assert find_thresholds(np.arange(100, 200, dtype=np.uint16), 3, method="uniform").thresholds.tolist() == [
        124,
        149,
        174,
    ]
    sparse = find_thresholds([-1.0, -0.9, 2.9, 3.0], 3, method="uniform")
    assert sparse.thresholds.tolist() == [0, 1, 2]
    assert sparse.to_dict()["classes"][1] == {"pixels": 0, "mean": None}
    assert (sparse.optimal, sparse.gap_db, sparse.to_dict()["gap_db"]) == (False, np.inf, None)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.filterwarnings("ignore:one class is just")
def test_a_sparse_tail_of_floats_is_found(seed):
    rng = np.random.default_rng(0)
    image = np.r_[rng.random(60_000), rng.uniform(1, 2, 3000), rng.exponential(20, 60)]
    assert find_thresholds(image, seed=seed).gap_db <= 0.001


@pytest.mark.parametrize(("levels", "budget"), [(2, 10_000), (5, 10_000), (10, 40_000)])
def test_the_swarm_alone_finds_the_optimum(levels, budget):
    histogram = Histogram.of(LAKE)
    runs = [find_thresholds(histogram, levels, polish=False, seed=seed) for seed in range(10)]
    assert sum(run.optimal for run in runs) >= 9
    assert max(run.evaluations for run in runs) <= budget
    assert not any(run.polish_evaluations for run in runs)


def test_more_particles_get_more_evaluations():
    usual, crowded = (find_thresholds(LAKE, method=swarm_settings(swarms=count)) for count in (2, 20))
    assert crowded.evaluations == 10 * usual.evaluations
