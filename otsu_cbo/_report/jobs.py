"""Results as plain text, for those who are after shares, sizes and counts."""

from collections.abc import Sequence
from statistics import median

from .._pipeline.objects import FoundObjects, LeftOut
from .._steps.chosen import Steps
from .._thresholds.result import Thresholding
from .._thresholds.scale import GREY
from .methods import method_title
from .overview import Overview
from .terminal import calibrated_lines, class_rows, missing_size_lines, table, truth_lines, verdict
from .text import (
    amount,
    counted,
    criterion_title,
    few_digits,
    fixed,
    options_text,
    percent,
    share,
    spaced,
)

_MOST_NAMES = 5


def describe_job(result: Thresholding) -> list[str]:
    if result.value_range is None:
        return ["No pixel to threshold."]
    pixels = ["pixels", *(f"{summary.pixels:,}" for summary in result.classes)]
    rows = [[*cells[:-1], count, cells[-1]] for cells, count in zip(class_rows(result), pixels, strict=True)]
    lines = ["", *table(rows, left=(1,)), "", *missing_size_lines(result), *truth_lines(result)]
    if result.steps:
        lines.append(f"Steps       {options_text(result.steps)}")
    return [
        *lines,
        f"Thresholds  {thresholds_text(result)}",
        *calibrated_lines(result),
        f"Method      {method_title(result.method)}, {criterion_title(result.criterion)} criterion",
        f"Optimal     {histogram_verdict(result)}",
    ]


def thresholds_text(result: Thresholding) -> str:
    """Those of a prepared image have many digits that mean nothing."""
    if not result.levels:
        return "none"
    if not Steps.of(result.steps).filters:
        return spaced(result.thresholds.tolist())
    scale = "in grey values" if result.scale == GREY else f'"{result.scale}"'
    return f"{spaced(few_digits(result.thresholds.tolist()))} on the prepared scale, {scale}"


def histogram_verdict(result: Thresholding) -> str:
    if result.optimal is None:
        return verdict(result)
    answer = "yes" if result.optimal else verdict(result)
    if result.steps.get("shift") and not result.optimal:
        answer = "not after the shift"
    return f"{answer}; that is about the histogram, not about the mask"


def describe_objects(parts: Sequence[FoundObjects]) -> list[str]:
    rows = [row for part in parts for row in part.rows]
    line = f"Objects     {len(rows):,}"
    frames = len({row["frame"] for row in rows})
    if frames > 1:
        line += f" in {frames:,} frames together"
    if rows:
        unit = rows[0]["size_unit"]
        size = median(row["size"] or row["pixels"] for row in rows)
        diameter = median(row["diameter"] for row in rows)
        length_unit = unit.partition("^")[0] if unit else "pixels"
        line += (
            f", of median size {amount(size, 4)} {unit or 'pixels'} and diameter {amount(diameter, 3)} {length_unit}"
        )
    return [line, *(f"Left out    {text}" for text in left_out_texts(LeftOut.in_all([one.left_out for one in parts])))]


def left_out_texts(left_out: LeftOut) -> list[str]:
    texts = []
    if left_out.specks:
        specks = f"{counted(left_out.specks, 'speck')} of under {left_out.min_object:,} pixels"
        texts.append(f"{specks}, {counted(left_out.speck_pixels, 'pixel')} in all (--min-object)")
    if left_out.at_edge:
        texts.append(f"{left_out.at_edge:,} at the edge, {counted(left_out.edge_pixels, 'pixel')} in all")
    return texts


def describe_folder(overview: Overview) -> list[str]:
    lines = []
    counts = overview.counts
    if counts:
        spread = f"a median of {amount(median(counts))} an image ({min(counts):,} to {max(counts):,})"
        lines += [f"Objects     {sum(counts):,} in all, {spread}", ""]
    header = ["class", "median share", "least", "most", "pixels in all", f"{overview.size_unit} in all"]
    rows = [
        [str(one.number), share(one.median), share(one.least), share(one.most), f"{one.pixels:,}", amount(one.size)]
        for one in overview.classes
    ]
    lines += [*table([header, *rows], left=()), ""]

    unusual = [one.name for one in overview.images if one.is_unusual]
    if unusual:
        more = f" and {len(unusual) - _MOST_NAMES:,} more" if len(unusual) > _MOST_NAMES else ""
        lines.append(f"Unusual     {', '.join(unusual[:_MOST_NAMES])}{more}: far from the rest; see report.html")
    if overview.search["dice_mean"] is not None:
        lines.append(f"Truth       mean Dice {fixed(overview.search['dice_mean'], 4)}")
    lines.append(f"Method      {method_title(overview.search['method'])}")
    if overview.search["optimal_share"] is not None:
        optimal = percent(overview.search["optimal_share"])
        lines.append(f"Optimal     {optimal} of the results; that is about the histograms, not about the masks")
    return lines
