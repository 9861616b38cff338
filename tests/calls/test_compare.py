from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu
from skimage.metrics import structural_similarity

from otsu_cbo import Histogram, InputError, RankSumTest, compare, find_thresholds, segment
from otsu_cbo._pipeline import similarity
from otsu_cbo.optimize import CBO, PSO
from tests.support import CAMERA, LAKE, noise, pixels, psnr

WEAK = CBO(particles=4, max_steps=2)


def test_figures_are_those_of_the_separate_runs():
    comparison = compare(CAMERA, 4, runs=8, methods=[WEAK, "pso"], plain=True, seed=10)
    runs = [segment(CAMERA, 4, method=WEAK, plain=True, seed=seed) for seed in range(10, 18)]
    best, psnrs = min(runs, key=lambda run: run.gap_db), [run.psnr for run in runs]
    row = pd.DataFrame(comparison.rows).set_index("method").loc["cbo"]
    assert (row.thresholds, row.seed, row.evaluations, row.optimal_share) == (
        best.thresholds.tolist(),
        best.seed,
        12,
        0,
    )
    assert (row.psnr_mean, row.psnr_std, row.psnr_worst) == pytest.approx(
        (np.mean(psnrs), np.std(psnrs, ddof=1), min(psnrs))
    )
    assert row.ssim == pytest.approx(structural_similarity(CAMERA, best.image))

    (test,) = comparison.tests
    expected = mannwhitneyu([run.gap_db for run in runs], [run.gap_db for run in comparison["pso"].runs]).pvalue
    assert (test.winner, test.p_value) == ("pso", pytest.approx(expected))


@pytest.mark.parametrize("criterion", ["otsu", "cross-entropy", "valley"])
def test_the_better_swarm_wins_under_any_criterion(criterion):
    rivals = [CBO(particles=50, max_steps=60), PSO(particles=2, max_steps=0)]
    assert compare(CAMERA, 3, runs=6, methods=rivals, plain=True, criterion=criterion).tests[0].winner == "cbo"


def test_a_tie_is_a_tie_and_the_polish_is_shown_apart():
    comparison = compare(CAMERA, [2, 3], runs=4, methods=[WEAK, "pso", "exact"])
    assert comparison.tests[0] == RankSumTest(levels=2, polished=True, p_value=1, winner="tie")
    alone = [find_thresholds(CAMERA, 3, method=WEAK, plain=True, seed=seed).psnr for seed in range(4)]
    row = comparison["cbo", 3].to_dict()
    assert row["psnr_unpolished"] == pytest.approx(np.mean(alone))
    assert row["psnr_unpolished"] < row["psnr_mean"]
    assert len(comparison["exact", 2].runs) == 1
    with pytest.raises(KeyError, match="choose one"):
        comparison["exact"]


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("budget", [100, 9001])
def test_budget_is_the_same_for_both(plain, budget):
    comparison = compare(Histogram.of(CAMERA), budget=budget, plain=plain, runs=2)
    assert [run.evaluations for method in ("cbo", "pso") for run in comparison[method].runs] == [budget] * 4


def test_exact_takes_part_only_where_it_can():
    assert [score.method for score in compare(CAMERA, criterion="tsallis").scores] == ["uniform", "pso", "cbo"]
    with pytest.raises(InputError, match="twice"):
        compare(CAMERA, methods=["cbo", WEAK])


def test_ssim_in_strips_planes_and_with_holes(monkeypatch):
    monkeypatch.setattr(similarity, "_STRIP_PIXELS", 1)
    volume = CAMERA.reshape(4, 128, 512)
    planes = zip(volume, segment(volume).image, strict=True)
    assert compare(volume)["cbo"].ssim == pytest.approx(np.mean([structural_similarity(*pair) for pair in planes]))
    holed = np.r_[CAMERA, np.full((99, 512), np.nan)]
    assert compare(holed)["cbo"].ssim == pytest.approx(compare(CAMERA)["cbo"].ssim, abs=0.01)
    assert compare(noise((6, 50)))["cbo"].ssim is None


def test_command_writes_each_image_and_figure(cli):
    name = "<script>[red]$x^$"
    Path(f"{name}.png").write_bytes(LAKE.read_bytes())
    report = cli("compare", f"{name}.png", "--levels", "2-3", "--runs", 2, "--figures", "svg", "--json").json
    assert [(r["levels"], r["method"]) for r in report["results"]][3:5] == [(2, "exact"), (3, "uniform")]
    for result in report["results"]:
        assert result["psnr"] == pytest.approx(psnr(pixels(LAKE, "L"), pixels(result["output"]), 255))
    kinds = [f"{kind}_{levels}" for levels in (2, 3) for kind in ("panel", "histogram", "convergence", "particles")]
    assert [Path(figure).stem for figure in report["figures"]] == [f"{name}_{kind}" for kind in (*kinds, "psnr")]
    assert all("&lt;script&gt;[red]$x^$.png" in Path(figure).read_text() for figure in report["figures"])


def test_command_prints_the_table(cli):
    done = cli("compare", LAKE, "--runs", 2, "--figures", "none", "--out-dir", "elsewhere")
    lines = {line.split()[0]: line.split() for line in done.out.splitlines() if line}
    assert [lines[method][1][:5] for method in ("uniform", "pso", "cbo", "exact")] == [
        "27.57",
        "28.29",
        "28.29",
        "28.29",
    ]
    assert "polished: a tie" in done.out
    assert len(list(Path("elsewhere").iterdir())) == 4
    assert cli("compare", LAKE, "--levels", "8-2").refused(2, "2-8")
    assert cli("compare", LAKE, "--runs", 0).refused(2, "--runs")


@pytest.mark.parametrize("array", [np.zeros((9, 9)), np.array([1.0, 2, np.nan, 1e300]), noise((3, 9, 9)) - np.int16(9)])
def test_figures_of_awkward_images(array, cli):
    np.save("in.npy", array)
    report = cli("compare", "in.npy", "--levels", 2, "--criterion", "kapur", "--json").json
    assert all(pixels(figure).std() > 0 for figure in report["figures"])
    assert report["figures"]
