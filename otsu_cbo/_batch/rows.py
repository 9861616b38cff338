"""The report's rows, and their summary."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._calls.scoring import MethodScore, mean_of_known
from .._pipeline import objects as counting
from .._pipeline.solving import Outcome
from .._report.data_files import Row

COLUMNS = (
    "image", "levels", "method", "thresholds", "psnr", "gap_db", "ssim", "error", "optimal", "slice", "channel", "goal",
    "psnr_uniform", "criterion", "criterion_value", "criterion_optimum", "seed", "runs", "psnr_mean", "psnr_std",
    "psnr_worst", "psnr_unpolished", "gap_db_mean", "optimal_share", "evaluations", "polish_evaluations", "seconds",
    "pixels", "data_range", "binned", "output", "labels", "warnings", "shares", "binary", "overlay", "frame",
    "thresholds_calibrated", "steps", "dice", "iou", "class_dice", "scale", "objects", "object_labels", "fsim",
    "ssim_mean", "ssim_std", "fsim_mean", "fsim_std", "criterion_mean", "criterion_std", "psnr_ceiling",
)  # fmt: skip
CLASS_COLUMNS = (
    "image", "frame", "slice", "channel", "levels", "method", "class", "low", "high", "pixels", "share", "mean", "std",
    "size", "size_unit", "warnings",
)  # fmt: skip
OBJECT_COLUMNS = ("image", *counting.OBJECT_COLUMNS, "levels", "method")


def result_row(image: str, outcome: Outcome) -> Row:
    best = outcome.result
    own = {
        "image": image,
        "goal": outcome.target.label,
        "psnr_uniform": outcome.uniform_psnr,
        "psnr_ceiling": outcome.ceiling_psnr,
        "warnings": "; ".join(best.warnings) or None,
        "pixels": best.pixels,
        "data_range": best.data_range,
        "binned": best.binned,
        "thresholds_calibrated": None if best.thresholds_calibrated is None else best.thresholds_calibrated.tolist(),
        "steps": ", ".join(f"{name}={value}" for name, value in best.steps.items()) or None,
        "scale": best.scale,
        "class_dice": best.truth and [row["dice"] for row in best.truth["classes"]],
        "shares": [row["share"] for row in best.measurements if best.pixels],
    }
    return dict.fromkeys(COLUMNS) | own | outcome.part._asdict() | MethodScore._of(outcome)._figures()


def class_rows(image: str, outcome: Outcome) -> list[Row]:
    subject = {"image": image, **outcome.part._asdict(), "levels": outcome.levels, "method": outcome.result.method}
    warnings = "; ".join(outcome.result.warnings) or None
    return [subject | row | {"warnings": warnings} for row in outcome.result.measurements]


class ImageRows(NamedTuple):
    """What one image adds to the reports, and the earlier files that its outputs replaced."""

    rows: list[Row]
    classes: Sequence[Row] = ()
    replaced: Sequence[str] = ()
    objects: Sequence[Row] = ()
    curves: Sequence[Row] = ()

    def interned(self) -> "ImageRows":
        """With rows that share one set of keys; those from a file or another process each bring their own."""
        rows = [{column: row[column] for column in COLUMNS} for row in self.rows]
        classes = [{column: row[column] for column in CLASS_COLUMNS} for row in self.classes]
        objects = [{column: row[column] for column in OBJECT_COLUMNS} for row in self.objects]
        return ImageRows(rows, classes, self.replaced, objects, self.curves)


def failure_row(image: str, reason: str) -> Row:
    return dict.fromkeys(COLUMNS) | {"image": image, "error": reason}


def subject_of(row: Row) -> tuple[object, ...]:
    return row["image"], row["frame"], row["slice"], row["channel"], row["goal"]


def summarise(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """One entry for each goal and method. Infinite PSNRs are counted, not averaged.

    An image that is perfect for one method is left out of every method's PSNR, so that the means can be compared.
    """
    perfect = {subject_of(row) for row in rows if row["psnr_mean"] == math.inf}
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        if row["pixels"]:
            groups.setdefault((row["goal"], row["method"]), []).append(row)
    summary = []
    for (goal, method), group in groups.items():
        imperfect = [row for row in group if subject_of(row) not in perfect]
        psnrs = [row["psnr_mean"] for row in imperfect]
        gains = (row["psnr_mean"] - row["psnr_uniform"] for row in imperfect)
        summary.append(
            {
                "goal": goal,
                "method": method,
                "results": len(group),
                "levels_mean": mean_of_known(row["levels"] for row in group),
                "perfect": sum(row["psnr_mean"] == math.inf for row in group),
                "psnr_mean": mean_of_known(psnrs),
                "psnr_quartiles": np.percentile(psnrs, [0, 25, 50, 75, 100]).tolist() if psnrs else None,
                "gain_over_uniform": mean_of_known(gain for gain in gains if math.isfinite(gain)),
                "dice_mean": mean_of_known(row["dice"] for row in group),
                "ssim_mean": mean_of_known(row["ssim_mean"] for row in group),
                "fsim_mean": mean_of_known(row["fsim_mean"] for row in group),
                "evaluations_mean": mean_of_known(row["evaluations"] for row in group),
                "optimal_share": mean_of_known(row["optimal_share"] for row in group),
            }
        )
    return summary
