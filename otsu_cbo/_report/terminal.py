"""Results as plain text."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from .._calls.compare import Comparison, RankSumTest
from .._thresholds.result import Thresholding
from .text import METHOD_TITLES, counted, criterion_title, fixed, goal_title, levels_and_classes, percent, spaced


def table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Aligned columns, to the right unless listed in ``left``. A column with nothing to show is dropped."""
    shown = [at for at in range(len(rows[0])) if any(row[at] != "-" for row in rows[1:])]
    widths = [max(len(row[at]) for row in rows) for at in range(len(rows[0]))]
    return ["  ".join(f"{row[at]:{'<' if at in left else '>'}{widths[at]}}" for at in shown).rstrip() for row in rows]


def describe_image(name: str, result: Thresholding) -> str:
    size = " x ".join(map(str, result.shape or ()))
    ignored = math.prod(result.shape or ()) - result.pixels
    return f"{name}: {size}, {result.dtype}" + f", {counted(ignored, 'pixel')} ignored" * (ignored > 0)


def describe_result(result: Thresholding, uniform_psnr: float) -> list[str]:
    if result.value_range is None:
        return ["No pixel to threshold."]
    lines = [
        f"Method      {METHOD_TITLES[result.method]}, {criterion_title(result.criterion)} criterion",
        f"Levels      {levels_and_classes(result.levels)}",
        f"Thresholds  {spaced(result.thresholds.tolist()) or 'none'}",
        "",
        *table([["class", "range", "mean", "share"], *_class_rows(result)], left=(1,)),
        "",
        f"PSNR        {fixed(result.psnr)} dB (uniform thresholds: {fixed(uniform_psnr)} dB)",
    ]
    if result.criterion != "otsu":
        lines.append(f"Criterion   {result.criterion_value:.8g}")
    return [*lines, f"Optimal     {_verdict(result)}"]


def _class_rows(result: Thresholding) -> list[list[str]]:
    assert result.value_range is not None
    least, greatest = result.value_range
    whole = result.dtype.kind != "f"
    bounds = [math.floor(value) if whole else value for value in result.thresholds.tolist()]
    rows = []
    for number, (summary, below, top) in enumerate(
        zip(result.classes, [None, *bounds], [*bounds, greatest], strict=True)
    ):
        low, high = least if below is None else max(below + whole, least), min(top, greatest)
        span = f"{low} to {high}" if whole else f"{low:.6g} to {high:.6g}"
        mean = "" if summary.mean is None else f"{summary.mean:.2f}" if whole else f"{summary.mean:.6g}"
        rows.append([str(number), span if summary.pixels else "empty", mean, f"{summary.pixels / result.pixels:.1%}"])
    return rows


def _verdict(result: Thresholding) -> str:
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


def describe_comparison(comparison: Comparison) -> list[str]:
    lines = []
    for levels, group in groupby(comparison.rows, key=lambda row: row["levels"]):
        rows = list(group)
        runs = max(row["runs"] for row in rows)
        header = ["method", "PSNR", "std", "worst", "unpolished", "SSIM", "gap dB", rows[0]["criterion"], "optimal"]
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
        fixed(row["gap_db_mean"], 4),
        "-" if row["criterion"] == "otsu" else f"{row['criterion_value']:.8g}",
        percent(row["optimal_share"]),
        *(f"{row[work]:,.0f}" if row[work] else "-" for work in ("evaluations", "polish_evaluations")),
        fixed(1000 * row["seconds"], 1),
        spaced(row["thresholds"]) or "none",
    ]


def _test_line(test: RankSumTest) -> str:
    verdict = "a tie" if test.winner == "tie" else f"{METHOD_TITLES[test.winner]} is better"
    stage = "polished" if test.polished else "swarms alone"
    return f"CBO-ME against PSO, {stage}: {verdict} (Wilcoxon rank-sum, p = {test.p_value:.2g})"


def describe_summary(summary: Sequence[dict[str, Any]]) -> list[str]:
    header = ["levels", "method", "results", "mean PSNR", "gain over uniform", "optimal", "perfect"]
    rows = [
        [
            goal_title(entry["goal"], entry["levels_mean"]),
            entry["method"],
            f"{entry['results']:,}",
            fixed(entry["psnr_mean"]),
            fixed(entry["gain_over_uniform"]),
            percent(entry["optimal_share"]),
            f"{entry['perfect']:,}" if entry["perfect"] else "-",
        ]
        for entry in summary
    ]
    lines = table([header, *rows], left=(1,))
    if any(entry["perfect"] for entry in summary):
        lines.append("Images with a perfect result (infinite PSNR) are not in the means.")
    if not summary[0]["goal"].isdigit():
        lines.append("The gain is over uniform thresholds at the same number of levels.")
    return lines
