from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.paper._drain import record_variances, replay
from benchmarks.paper._problems import Trial
from benchmarks.paper._runs import solve
from benchmarks.paper._stability import selection_bound, squared_wasserstein
from benchmarks.paper.selection import main
from otsu_cbo.optimize import CBO


def test_a_minimum_of_fifty_halves_the_evaluations_and_still_succeeds(table):
    main(["--parts=mu", "--runs=1", "--mu=0.1", "--min-particles=50"])
    rows = table("selection-mu.csv")
    assert [row["success_percent"] for row in rows] == [100] * 6
    assert np.mean([row["evaluations_saved_percent"] for row in rows[1::2]]) > 50
    for plain, selected in zip(rows[::2], rows[1::2], strict=True):
        assert plain["weighted_iterations"] == plain["iterations"] + 1
        saved = 100 * (1 - selected["evaluations"] / plain["evaluations"])
        assert selected["evaluations_saved_percent"] == pytest.approx(saved)


def test_printed_rule_drains_the_swarm_while_it_is_still_spreading(table):
    main(["--parts=causes", "--runs=1", "--functions=schwefel", "--max-steps=600"])
    positions, _ = table("selection-drain.csv")
    assert positions["growth"] > 1
    assert positions["size_printed"] < positions["size_no_floor"] < positions["size_neither"] == 200
    drained = {row["variant"]: row["steps_to_final_size"] for row in table("selection-causes.csv")}
    assert drained["printed rule"] < drained["mu 0.001"] < 600


def test_replay_counts_a_repeated_fall_only_with_the_ratchet():
    variances = np.array([4.0, 2, 4, 2])
    assert replay(variances, 10, 0.5, floor=True, ratchet=True).tolist() == [10, 7, 7, 5]
    assert replay(variances, 10, 0.5, floor=False, ratchet=False).tolist() == [10, 7.5, 7.5, 7.5]


@pytest.mark.parametrize("source", ["positions", "bests"])
def test_replay_matches_the_engine_up_to_its_first_discard(source):
    trial = Trial("schwefel", 0)
    variances = record_variances(trial, CBO(max_steps=30))[source]
    sizes = solve(trial, CBO(selection=1, selection_on=source, max_steps=30)).history.particles[1:]
    first = np.flatnonzero(sizes < 200)[0]
    assert replay(variances, 200, 1, floor=True, ratchet=True)[: first + 1].tolist() == sizes[: first + 1].tolist()


def test_wasserstein_agrees_with_an_assignment_of_repeated_points():
    first, second = np.split(np.random.default_rng(0).random((12, 3)), [7])
    costs = cdist(first.repeat(5, axis=0), second.repeat(7, axis=0), "sqeuclidean")
    assert squared_wasserstein(first, second) == pytest.approx(costs[linear_sum_assignment(costs)].mean())


def test_bound_holds_over_all_subsets_and_is_met_by_single_points():
    points = np.random.default_rng(0).standard_normal((6, 2))
    ratios = [
        np.mean([squared_wasserstein(points, np.array(subset)) for subset in combinations(points, kept)])
        / selection_bound(points, kept)
        for kept in range(1, 6)
    ]
    assert ratios[0] == pytest.approx(1)
    assert max(ratios[1:]) < 1


def test_bound_holds_for_the_papers_point_sets(table):
    main(["--parts=bound", "--draws=3", "--kept", "10", "90"])
    assert [0 < row["mean_w2_squared"] < row["bound"] for row in table("selection-bound.csv")] == [True] * 4
