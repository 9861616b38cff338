"""A user's optimiser beside the swarms."""

import re
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from otsu_cbo import Histogram, InputError, ThresholdWarning, batch, compare, find_thresholds
from tests.support import CAMERA, LAKE, ROOT, squared_error, strict_json

MODULE = """
import numpy as np

def dice(f, bounds, budget, seed):
    print("rolling")
    points = np.random.default_rng(seed).random((budget, len(bounds)))
    return points[f(points).argmin()]
"""


def guess(f, bounds, budget, seed):
    points = np.random.default_rng(seed).random((budget, len(bounds)))
    return points[f(points).argmin()]


@pytest.fixture
def own_module(monkeypatch):
    Path("own_search.py").write_text(MODULE)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("own_search", None)


def test_it_gets_the_swarms_budget_and_each_seed():
    calls = []

    def watcher(f, bounds, budget, seed):
        calls.append((bounds, budget, seed))
        return guess(f, bounds, budget, seed)

    comparison = compare(CAMERA, 3, methods=[watcher, "cbo"], runs=2, seed=7)
    budget = comparison["cbo"].best.evaluations
    assert calls == [([(0, 1)] * 3, budget, 7), ([(0, 1)] * 3, budget, 8)]
    assert [run.evaluations for run in comparison["watcher"].runs] == [budget] * 2


def test_f_is_the_logarithm_of_the_variance_whatever_the_order():
    histogram, seen = Histogram.of(CAMERA), {}

    def probe(f, bounds, budget, seed):
        seen["rows"], seen["one"] = f([[0.3, 0.6], [0.6, 0.3], [-1, 0.6], [0, 0.6], [np.nan, 0.6]]), f([0.3, 0.6])
        seen["other"] = f([0.1, 0.9])
        return [0.3, 0.6] if seed == 0 else [0.1, 0.9]

    results = [find_thresholds(histogram, 2, method=probe, polish=False, seed=seed) for seed in (0, 1)]
    values, counts = histogram.values.tolist(), histogram.counts.tolist()
    errors = [squared_error(values, counts, [values.index(cut) + 1 for cut in one.thresholds]) for one in results]
    assert seen["one"] - seen["other"] == pytest.approx(np.log(float(errors[0] / errors[1])))
    assert seen["rows"].tolist() == [seen["one"], seen["one"], seen["rows"][3], seen["rows"][3], np.inf]
    assert results[0].evaluations == 7


@pytest.mark.parametrize("size", [1, 7, 500])
def test_it_is_stopped_at_the_budget_with_its_best_point(size):
    points = np.random.default_rng(0).random((2000, 4))

    def greedy(f, bounds, budget, seed):
        for start in range(0, len(points), size):
            try:
                f(points[start : start + size])
            except Exception:
                pytest.fail("the end of the budget can be swallowed")
        pytest.fail("it was not stopped")

    def honest(f, bounds, budget, seed):
        return points[f(points[:budget]).argmin()]

    comparison = compare(CAMERA, 4, methods=[greedy, honest], budget=100, polish=False)
    assert comparison["greedy"].best.evaluations == 100
    assert comparison["greedy"].best.thresholds.tolist() == comparison["honest"].best.thresholds.tolist()


@pytest.mark.parametrize(("options", "polished"), [({}, True), ({"polish": False}, False), ({"plain": True}, False)])
def test_the_polish_is_for_all_or_none(options, polished):
    comparison = compare(CAMERA, 5, methods=[guess, "pso"], budget=200, **options)
    assert [score.best.polish_evaluations > 0 for score in comparison.scores] == [polished] * 2
    assert comparison["guess"].best.optimal is polished


@pytest.mark.parametrize(
    "answer", [None, "best", [0.5], [0.2, np.nan], [60, 140], {"x": 1}, ([0.1, 0.2], 3.0)], ids=repr
)
def test_nonsense_is_refused(answer):
    def silly(f, bounds, budget, seed):
        f([0.3, 0.6])
        return answer

    with pytest.raises(InputError, match=r"silly returned .* 2 numbers within the bounds"):
        compare(CAMERA, 2, methods=[silly])


def test_a_best_point_beyond_the_bounds_counts_as_it_was_scored():
    def unbounded(f, bounds, budget, seed):
        f([0.4, 1.2])
        return [0.4, 1.2]

    assert find_thresholds(CAMERA, 2, method=unbounded, polish=False).thresholds[-1] == 254


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda f, bounds, budget, seed: 1 / 0, "ZeroDivisionError"),
        (lambda f, bounds, budget, seed: sys.exit(3), "SystemExit"),
        (lambda f, bounds, budget, seed: f(np.zeros((2, 9))), r"shape \(2, 9\)"),
        (lambda f: None, "f, bounds, budget and seed"),
    ],
)
def test_failures_name_the_optimiser(function, words, photos):
    with pytest.raises(InputError, match=f"optimiser lambda raised .*{words}"):
        compare(CAMERA, 2, methods=[function])


def test_an_error_gives_its_line():
    def faulty(f, bounds, budget, seed):
        return f("text")

    with pytest.raises(InputError, match=f"at line {faulty.__code__.co_firstlineno + 1} of test_optimisers.py"):
        compare(CAMERA, 2, methods=[faulty])


@pytest.mark.parametrize(("scale", "words"), [(None, "never called f"), (255, "far beyond the bounds")])
def test_likely_mistakes_get_a_warning(scale, words):
    def mistaken(f, bounds, budget, seed):
        if scale:
            f(scale * np.random.default_rng(seed).random((100, 2)))
        return [0.2, 0.6]

    with pytest.warns(ThresholdWarning, match=words):
        compare(CAMERA, 2, methods=[mistaken])


@pytest.mark.parametrize("command", ["segment", "compare"])
def test_what_it_prints_stays_out_of_the_json(cli, own_module, command):
    done = cli(command, LAKE, "-m", "own_search:dice", "--json")
    assert done.json["criterion"] == "otsu"
    assert "rolling" in done.err


def test_a_failure_in_a_worker_is_a_row(photos):
    report = batch(photos, 2, methods=[lambda f, bounds, budget, seed: 1 / 0, "cbo"], jobs=1)
    assert len(report.failures) == 3
    assert all("ZeroDivisionError" in row["error"] for row in report)


def test_names_are_unique_and_fit_for_files():
    def pso(f, bounds, budget, seed):
        raise AssertionError

    with pytest.raises(InputError, match="name of a built-in"):
        compare(CAMERA, 2, methods=[pso])
    with pytest.raises(InputError, match=r"guess twice.*__name__"):
        compare(CAMERA, 2, methods=[guess, partial(guess)])
    renamed = partial(guess)
    renamed.__name__ = "../a <b>"
    assert compare(CAMERA, 2, methods=[renamed]).scores[0].method == "a_b"


def test_what_cannot_be_sent_or_stored_is_refused_before_any_work(photos):
    locked = partial(lambda lock, *arguments: guess(*arguments), threading.Lock())
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        batch(photos, methods=[locked])
    with pytest.raises(InputError, match="without resume"):
        batch(photos, methods=[guess], resume=True)
    with pytest.raises(InputError, match="never runs code"):
        batch(photos, methods=[guess], save_preset="a.toml")
    assert not Path("outputs").exists()


def test_commands_import_from_the_current_folder(cli, photos, own_module):
    assert cli("compare", LAKE, "-l", "2,3", "-m", "cbo,own_search:dice", "--runs", 2).status == 0
    assert Path("outputs/lake_dice_3.png").exists()
    assert "Method      dice" in cli("segment", LAKE, "-m", "own_search:dice").out
    done = cli("batch", photos, "-m", "own_search:dice,exact", "--no-polish", "--budget", 50, "-j", 1)
    assert "dice against exact" in done.out
    rows = strict_json(Path("outputs/report.json").read_text())["rows"]
    assert [(row["method"], row["evaluations"]) for row in rows] == [("dice", 50), ("exact", 0)] * 3
    for wrong in ("own_search:other", "no_such_module:dice", "own_search:np", ":"):
        assert cli("compare", LAKE, "-m", wrong).refused(2, wrong)


@pytest.mark.parametrize(
    "line", ['methods = ["cbo", "own_search:dice"]', 'method = "own_search:dice"', 'methods = "own_search:dice"']
)
def test_a_preset_imports_nothing(cli, line, own_module):
    sys.path.append(str(Path.cwd()))
    Path("a.toml").write_text(line)
    assert cli("compare", LAKE, "--preset", "a.toml").refused(2, "never runs code")
    assert "own_search" not in sys.modules


@pytest.mark.filterwarnings("ignore")  # the libraries' own
@pytest.mark.parametrize(("name", "library"), [("grey_wolves", "mealpy"), ("cma_es", "cma")])
def test_the_manuals_adapters_work(name, library):
    pytest.importorskip(library)
    manual, defined = (ROOT / "docs" / "studies.md").read_text(encoding="utf-8"), {}
    exec(re.search(rf"```python\n(def {name}.*?)```", manual, re.DOTALL)[1], defined)
    first, again = (find_thresholds(CAMERA, 3, method=defined[name], polish=False) for _ in range(2))
    assert (first.method, first.evaluations) == (name, 3000)
    assert first.gap_db < 0.01
    assert first.thresholds.tolist() == again.thresholds.tolist()
