"""The tests, curves and tables of a folder, recomputed from its CSV."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

from otsu_cbo import batch, find_thresholds
from otsu_cbo._batch.ranking import _pairwise, holm
from tests.report.test_page import browsed
from tests.support import CAMERA, pixels, strict_json


def my_guess(f, bounds, budget, seed):
    f(np.random.default_rng(seed).random((budget + 1, len(bounds))))


@pytest.fixture
def study():
    folder = Path("crops")
    folder.mkdir()
    for number in range(9):
        Image.fromarray(CAMERA[number * 30 :: 6, number * 20 :: 6]).save(folder / f"{number}.png")

    def run(levels=4, **options):
        usual = {"methods": [my_guess, "cbo", "uniform"], "runs": 3, "budget": 1500, "polish": False, "latex": True}
        with ThreadPoolExecutor(1) as thread:
            return batch(folder, levels, executor=thread, **usual | options)

    return run


def table(score, levels=4):
    rows = pd.read_csv("outputs/report.csv").query(f"levels == {levels}")
    return rows.pivot(index="image", columns="method", values=score)


@pytest.mark.parametrize(
    ("criterion", "score", "sign"),
    [("otsu", "gap_db_mean", -1), ("kapur", "criterion_mean", 1), ("cross-entropy", "criterion_mean", -1)],
)
def test_tests_equal_scipys_on_the_csv(study, criterion, score, sign):
    study([2, 4], criterion=criterion)
    tests = strict_json(Path("outputs/report.json").read_text())["tests"]
    assert [(test["levels"], test["score"], test["images"]) for test in tests] == [(2, score, 9), (4, score, 9)]
    for test in tests:
        scores = sign * table(score, test["levels"])
        assert test["friedman"]["mean_ranks"] == pytest.approx(scores.rank(axis=1, ascending=False).mean().to_dict())
        assert test["friedman"]["p_value"] == pytest.approx(stats.friedmanchisquare(*scores.to_numpy().T).pvalue)
        for pair in test["pairwise"]:
            one, other = (scores[name] for name in pair["methods"])
            tally = [(one > other).sum(), (one == other).sum(), (one < other).sum()]
            assert [pair["wins"], pair["ties"], pair["losses"]] == tally
            assert pair["p_value"] == pytest.approx(stats.wilcoxon((one - other)[one != other]).pvalue)
    assert [pair["winner"] for pair in tests[1]["pairwise"]] == ["cbo", "my_guess", "cbo"]


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.9])
    assert holm([0.6, 0.7]) == [1, 1]


def test_ties_perfect_results_and_two_methods(study):
    (test,) = study(methods=["cbo", "pso", "exact"], polish=True).tests
    assert (test["friedman"]["p_value"], set(test["friedman"]["mean_ranks"].values())) == (1, {2})
    assert {(pair["ties"], pair["p_holm"], pair["winner"]) for pair in test["pairwise"]} == {(9, 1, None)}
    Image.fromarray(CAMERA[::8, ::8] // 200).save("crops/two_tones.png")
    (test,) = study(1, methods=["exact", "uniform"]).tests
    assert (test["friedman"]["p_value"], test["pairwise"][0]["losses"], test["images"]) == (None, 0, 10)
    assert study(methods=["cbo"]).tests == study(pooled=True).tests == []


def test_ties_do_not_make_five_images_significant():
    leads = np.array([[1.0 + number, 0] for number in range(5)] + [[0, 0]] * 11)
    (pair,) = _pairwise(leads, ["a", "b"])
    assert (pair["p_value"], pair["winner"]) == (2 / 2**5, None)


def test_curves_fall_to_the_mean_gap(study):
    curves = study().convergence
    assert [curve["method"] for curve in curves] == ["my_guess", "cbo"]
    for curve in curves:
        assert (np.diff(curve["gaps"]) <= 0).all()
        assert (curve["evaluations"][0], curve["evaluations"][-1]) == (133, 1500)
        assert curve["gaps"][-1] == pytest.approx(table("gap_db_mean")[curve["method"]].mean(), abs=1e-9)
    guess, _ = study(criterion="kapur").convergence
    shortfalls = 1 - table("criterion_mean") / table("criterion_optimum")
    assert guess["gaps"][-1] == pytest.approx(shortfalls["my_guess"].mean())


def test_resume_gives_the_same_study(study):
    first, again = (study(methods=["pso", "cbo"], resume=True) for _ in range(2))
    assert (again.resumed, again.tests, again.convergence) == (9, first.tests, first.convergence)


def test_latex_has_deviations_the_best_in_bold_and_the_ceiling(study):
    study(criterion="kapur", fsim=True)
    text = Path("outputs/report.tex").read_text()
    assert r"Image & Levels & my\_guess & CBO-ME & Uniform & Exact ceiling" in text
    means, deviations = table("psnr_mean"), table("psnr_std")
    for name in means.index:
        *cells, ceiling = re.search(rf"^{name} & 4 & (.*) \\\\", text, re.MULTILINE)[1].split(" & ")
        assert ceiling == f"{find_thresholds(pixels(f'crops/{name}'), 4, method='exact').psnr:.2f}"
        for method, cell in zip(["my_guess", "cbo", "uniform"], cells, strict=True):
            mean = f"{means.loc[name, method]:.2f}"
            expected = rf"\textbf{{{mean}}}" if mean == f"{means.loc[name].max():.2f}" else mean
            assert cell == (
                expected if method == "uniform" else rf"{expected} $\pm$ {deviations.loc[name, method]:.2f}"
            )
    assert f"{table('fsim_mean').loc['0.png', 'cbo']:.4f}" in text
    assert text.count(r"\begin{tabular}") == 5


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(study):
    study(fsim=True, runs=2)
    Path("a.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{outputs/report}\end{document}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True, check=False)
    assert done.returncode == 0, done.stdout


def test_the_page_shows_tests_and_curves(study):
    (test,) = study().tests
    with browsed(Path("outputs/report.html").absolute()) as tab:
        assert f"my_guess {test['friedman']['mean_ranks']['my_guess']:.2f}" in tab.locator("#tests").inner_text()
        assert tab.locator("#tests tbody td:nth-child(7)").all_inner_texts() == ["CBO-ME", "my_guess", "CBO-ME"]
        strokes = tab.locator(".curves path:not(.grid)").evaluate_all("all => all.map(p => getComputedStyle(p).stroke)")
        assert len(set(strokes) - {"none"}) == 2
