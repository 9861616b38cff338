"""Results as plain text."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from .._thresholds.criteria import traits_of
from .._thresholds.result import Thresholding
from .methods import method_title
from .text import (
    amount,
    counted,
    criterion_title,
    fixed,
    goal_title,
    levels_and_classes,
    p_value,
    percent,
    share,
    spaced,
)

if TYPE_CHECKING:
    from .._calls.compare import Comparison, RankSumTest


def table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Aligned columns, to the right unless listed in ``left``. A column with nothing to show is dropped."""
    shown = [at for at in range(len(rows[0])) if any(row[at] != "-" for row in rows[1:])]
    widths = [max(len(row[at]) for row in rows) for at in range(len(rows[0]))]
    return ["  ".join(f"{row[at]:{'<' if at in left else '>'}{widths[at]}}" for at in shown).rstrip() for row in rows]


def describe_image(name: str, result: Thresholding) -> str:
    size = " x ".join(map(str, result.shape or ()))
    ignored = math.prod(result.shape or ()) - result.pixels
    steps = " x ".join("?" if step is None else f"{step:.6g}" for step in result.spacing or ())
    spacing = f", spacing {steps} {result.unit or 'in no stated unit'}" * any(result.spacing or ())
    return f"{name}: {size}, {result.dtype}{spacing}" + f", {counted(ignored, 'pixel')} ignored" * (ignored > 0)


def describe_result(result: Thresholding, uniform_psnr: float) -> list[str]:
    if result.value_range is None:
        return ["No pixel to threshold."]
    lines = [
        f"Method      {method_title(result.method)}, {criterion_title(result.criterion)} criterion",
        f"Levels      {levels_and_classes(result.levels)}",
        f"Thresholds  {spaced(result.thresholds.tolist()) or 'none'}",
        *calibrated_lines(result),
        "",
        *table(class_rows(result), left=(1,)),
        "",
        *missing_size_lines(result),
        f"PSNR        {fixed(result.psnr)} dB (uniform thresholds: {fixed(uniform_psnr)} dB)",
    ]
    if not traits_of(result.criterion).gap_in_db:
        lines.append(f"Criterion   {result.criterion_value:.8g}")
    return [*lines, *truth_lines(result), f"Optimal     {verdict(result)}"]


def missing_size_lines(result: Thresholding) -> list[str]:
    """For a calibration that is only half there. One that is in doubt has a warning."""
    if result._pixel_size or not any(result.spacing or ()) or result.unit == "degree":
        return []
    if result.unit is None:
        return ["Sizes       none, since the spacing has no unit; give --unit, and --spacing if that is wrong too"]
    return ["Sizes       none, since the step along one axis is not known; give --spacing Z,Y,X"]


def truth_lines(result: Thresholding) -> list[str]:
    truth = result.truth
    if not truth:
        return []
    each = ", ".join(fixed(row["dice"], 4) for row in truth["classes"])
    subject = "mean of the classes" if len(truth["classes"]) > 2 and not result._foreground else "foreground"
    scores = f"Dice {fixed(truth['dice'], 4)}, IoU {fixed(truth['iou'], 4)} ({subject})"
    return [f"Truth       {scores}; Dice by class {each}"]


def calibrated_lines(result: Thresholding) -> list[str]:
    values = result.thresholds_calibrated
    return [] if values is None else [f"Calibrated  {spaced(f'{value:.7g}' for value in values)}"]


def class_rows(result: Thresholding) -> list[list[str]]:
    """With a heading. The last column, the size, is "-" without a calibration."""
    digits, mean_digits = (".6g", ".6g") if result.dtype.kind == "f" else ("d", ".2f")
    measurements = result.measurements
    rows = [
        [
            str(row["class"]),
            f"{row['low']:{digits}} to {row['high']:{digits}}" if row["pixels"] else "empty",
            f"{row['mean']:{mean_digits}}" if row["pixels"] else "",
            share(row["share"]),
            amount(row["size"]),
        ]
        for row in measurements
    ]
    return [["class", "range", "mean", "share", str(measurements[0]["size_unit"])], *rows]


def verdict(result: Thresholding) -> str:
    if result.optimal is None:
        return "unknown: this criterion has no exact solver"
    among = " (on binned values)" * result.binned
    if result.optimal:
        return f"yes, no thresholds do better{among}"
    if result.gap_db is None:
        return f"no, the optimum is {result.criterion_optimum:.8g}{among}"
    if result.gap_db == math.inf:
        return "no, the optimum is a perfect result"
    return f"no, {result.gap_db:.3g} dB from the optimum{among}"


def describe_comparison(comparison: "Comparison") -> list[str]:
    lines = []
    for levels, group in groupby(comparison.rows, key=lambda row: row["levels"]):
        rows = list(group)
        runs = max(row["runs"] for row in rows)
        header = [
            "method",
            "PSNR",
            "std",
            "worst",
            "unpolished",
            "SSIM",
            "FSIM",
            "Dice",
            "gap dB",
            "best " + rows[0]["criterion"],
            "optimal",
        ]
        header += ["evaluations", "+ polish", "ms", "best thresholds"]
        lines += ["", f"{levels_and_classes(levels)}, " + (f"means of {runs} runs" if runs > 1 else "1 run")]
        lines += table([header, *(_comparison_row(row, runs) for row in rows)], left=(0, len(header) - 1))
        lines += [_test_line(test) for test in comparison.tests if test.levels == levels]
    return lines


def _comparison_row(row: dict[str, Any], runs: int) -> list[str]:
    return [
        row["method"],
        fixed(row["psnr_mean"], 3),
        fixed(row["psnr_std"] if runs > 1 else None, 3),
        fixed(row["psnr_worst"] if runs > 1 else None, 3),
        fixed(row["psnr_unpolished"], 3),
        fixed(row["ssim"], 4),
        fixed(row["fsim"], 4),
        fixed(row["dice"], 4),
        fixed(row["gap_db_mean"], 4),
        f"{row['criterion_value']:.8g}",
        percent(row["optimal_share"]),
        *(f"{row[work]:,.0f}" if row[work] else "-" for work in ("evaluations", "polish_evaluations")),
        fixed(1000 * row["seconds"], 1),
        spaced(row["thresholds"]) or "none",
    ]


def _test_line(test: "RankSumTest") -> str:
    verdict = "a tie" if test.winner == "tie" else f"{method_title(test.winner)} is better"
    stage = "polished" if test.polished else "swarms alone"
    return f"CBO-ME against PSO, {stage}: {verdict} (Wilcoxon rank-sum, p = {test.p_value:.2g})"


def describe_summary(summary: Sequence[dict[str, Any]], is_study: bool) -> list[str]:
    header = [
        "levels",
        "method",
        "results",
        "mean PSNR",
        "gain over uniform",
        "optimal",
        "perfect",
        "mean Dice",
        "mean FSIM",
        "evaluations",
    ]
    rows = [
        [
            goal_title(entry["goal"], entry["levels_mean"]),
            entry["method"],
            f"{entry['results']:,}",
            fixed(entry["psnr_mean"]),
            fixed(entry["gain_over_uniform"]),
            percent(entry["optimal_share"]),
            f"{entry['perfect']:,}" if entry["perfect"] else "-",
            fixed(entry["dice_mean"], 4),
            fixed(entry["fsim_mean"], 4),
            f"{entry['evaluations_mean']:,.0f}" if is_study and entry["evaluations_mean"] else "-",
        ]
        for entry in summary
    ]
    lines = table([header, *rows], left=(1,))
    if any(entry["perfect"] for entry in summary):
        lines.append("Images with a perfect result (infinite PSNR) are not in the means of the PSNR.")
    if any(entry["dice_mean"] is not None for entry in summary):
        lines.append("Dice is the foreground's, or the mean of several classes; class_dice in report.csv has each.")
    if not summary[0]["goal"].isdigit():
        lines.append("The gain is over uniform thresholds at the same number of levels.")
    return lines


def describe_tests(test: dict[str, Any]) -> list[str]:
    """The rank tests at one number of levels."""
    friedman = test["friedman"]
    ranks = sorted(friedman["mean_ranks"].items(), key=lambda entry: entry[1])
    heading = f"{counted(test['levels'], 'level')}, by {test['score']} on {test['images']:,} images"
    if friedman["p_value"] is not None:
        heading += f" (Friedman, p = {p_value(friedman['p_value'])})"
    rows = [
        [
            " against ".join(pair["methods"]),
            *(str(pair[name]) for name in ("wins", "ties", "losses")),
            p_value(pair["p_holm"]),
            pair["winner"] or "neither",
        ]
        for pair in test["pairwise"]
    ]
    return [
        heading,
        "Mean ranks: " + ", ".join(f"{method} {rank:.2f}" for method, rank in ranks),
        *table([["pair", "wins", "ties", "losses", "p (Wilcoxon, Holm)", "better"], *rows], left=(0, 5)),
    ]
