import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import rosen

from benchmarks.paper._problems import BENCHMARKS, Trial
from benchmarks.paper._runs import Run, summary
from benchmarks.paper.functions import main


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("name", BENCHMARKS)
def test_stated_optimum_is_in_the_box_and_beats_its_neighbours(name, shifted):
    trial = Trial(name, 3, shifted=shifted)
    assert trial.judge(trial.optimum) == (True, 0, pytest.approx(trial.least, abs=1e-12))
    assert (trial(trial.optimum + np.random.default_rng(0).normal(0, 0.05, (50, 20))) > trial.least).all()
    assert ((trial.bounds[:, 0] < trial.optimum) & (trial.optimum < trial.bounds[:, 1])).all()
    assert (np.ptp(trial.optimum) > 0) == shifted


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ackley", 20 - 20 * math.exp(-0.4)),
        ("griewank", 1.02 - math.prod(math.cos(2 / math.sqrt(i)) for i in range(1, 21))),
        ("rastrigin", 80),
        ("rosenbrock", rosen(np.full(20, 2.0))),
        ("salomon", 1 - math.cos(2 * math.pi * math.sqrt(80)) + 0.1 * math.sqrt(80)),
        ("schwefel", 40),
        ("xsy-4", 20 * math.sin(2) ** 2 * math.exp(-20 * math.sin(math.sqrt(2)) ** 2)),
    ],
)
def test_value_where_every_coordinate_is_two(name, expected):
    assert Trial(name, 0)(np.full((1, 20), 2.0))[0] == pytest.approx(expected)


def test_success_takes_a_near_point_or_a_near_value():
    one_axis = np.eye(20)[-1]
    assert Trial("schwefel", 0).judge(np.full(20, 0.09))[0]
    assert Trial("xsy-random", 0).judge(0.5 * one_axis)[0]
    assert not Trial("schwefel", 0).judge(0.11 * one_axis)[0]


def test_summary_averages_errors_over_the_successes():
    row = summary([Run(True, 0.02, 1, 10, 100, 0), Run(True, 0.04, 2, 20, 200, 0), Run(False, 9, 9, 60, 600, 0)])
    assert list(row.values()) == pytest.approx([3, 200 / 3, 0.03, 1.5, 2, 30, 300])


def test_cbo_me_solves_three_functions_with_the_published_settings(table):
    main(["--parts=methods", "--methods=cbo-me", "--particles=200", "--functions", "ackley", "schwefel", "rastrigin"])
    assert [row["success_percent"] for row in table("functions-methods.csv")] == [100] * 3


def test_every_method_finds_a_shifted_optimum(table):
    main(["--parts=methods", "--functions=schwefel", "--particles=100", "--shift"])
    rows = table("functions-methods.csv")
    assert [row["method"] for row in rows if row["error"] < 0.01] == ["cbo", "cbo-me", "pso", "pso-social"]


def test_rivals_get_the_evaluations_that_cbo_me_used(table):
    pytest.importorskip("cbx")
    main(["--parts=rivals", "--functions=schwefel", "--particles=60", "--max-steps=500"])
    rows = table("functions-rivals.csv")
    assert [row["evaluations"] for row in rows] == [60 * 501] * 4
    assert all(row["median_value"] < 5 for row in rows)  # the start's best is about 600


def test_sweep_fails_with_no_noise_and_with_too_much(table):
    main(["--parts=sigma", "--functions=ackley", "--max-steps=500", "--sigmas", "0", "0.8", "2"])
    assert [row["success_percent"] for row in table("functions-sigma.csv")] == [0, 100, 0]
    assert Path("outputs/paper/functions-sigma.png").read_bytes().startswith(b"\x89PNG")


def test_full_sets_only_the_sizes_not_given(table):
    main(["--full", "--parts=sigma", "--functions=schwefel", "--particles=5", "--max-steps=1", "--sigmas=1"])
    (row,) = table("functions-sigma.csv")
    assert (row["runs"], row["iterations"]) == (250, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("--runs 0", "at least 1"), ("--parts sigma --sigmas -1", "noise is -1"), ("--out-dir taken", "taken")],
)
def test_bad_options_are_refused(refusal, arguments, message):
    Path("taken").touch()
    assert message in refusal(main, arguments)


def test_griewank_is_solved_only_in_the_scaled_box(table):
    main(["--parts=methods", "--methods=cbo-me", "--particles=200", "--functions=griewank"])
    (row,) = table("functions-methods.csv")
    assert (row["success_percent"], row["scaled_success_percent"]) == (0, 100)
    assert 0.001 < row["scaled_error"] < 0.1
