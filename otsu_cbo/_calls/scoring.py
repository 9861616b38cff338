"""The summary of one method's runs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any

from .._notebook import warned
from .._pipeline.solving import Course, Outcome
from .._thresholds.judging import badness, settled_value
from .._thresholds.result import Thresholding, json_ready


@dataclass(frozen=True, eq=False)
class MethodScore:
    """One method at one level count, over all its runs.

    Attributes
    ----------
    levels
        The number of thresholds asked for.
    runs
        Every run's result, in seed order. A method without randomness runs once.
    unpolished
        For a swarm or an optimiser, every run's result before the polish.
    ssim
        SSIM of the best run's image; None for a histogram, an image under 7 x 7, or with ``ssim=False``.
    fsim
        Its FSIM likewise, with ``fsim=True``.
    """

    levels: int
    method: str
    runs: tuple[Thresholding, ...]
    unpolished: tuple[Thresholding, ...] = ()
    ssim: float | None = None
    _courses: tuple[Course, ...] = ()
    fsim: float | None = None
    _ssims: tuple[float | None, ...] = ()
    _fsims: tuple[float | None, ...] = ()

    @classmethod
    def _of(cls, outcome: Outcome) -> MethodScore:
        return cls(
            outcome.levels,
            outcome.result.method,
            outcome.runs,
            outcome.unpolished,
            ssim=outcome.similarity("ssim"),
            fsim=outcome.similarity("fsim"),
            _courses=outcome.courses,
            _ssims=outcome.similarities.get("ssim", ()),
            _fsims=outcome.similarities.get("fsim", ()),
        )

    @property
    def best(self) -> Thresholding:
        """The best run by the criterion; among equals, the first."""
        return min(self.runs, key=badness)

    def __repr__(self) -> str:
        runs = f"{len(self.runs):,} run(s) at {self.levels} levels"
        return f"<MethodScore of {self.method}: {runs}, best psnr={self.best.psnr:.2f}{warned(self.best.warnings)}>"

    def to_dict(self) -> dict[str, Any]:
        """The best run's seed, thresholds, scores and measurements, and figures over all runs, for strict JSON."""
        best = self.best
        summary: dict[str, Any] = json_ready(
            self._figures()
            | {"measurements": best.measurements, "steps": best.steps, "truth": best.truth, "scale": best.scale}
        )
        return summary

    def _figures(self) -> dict[str, Any]:
        best = self.best
        psnrs = [run.psnr for run in self.runs]
        mean, deviation = _mean_and_deviation(psnrs)
        ssim_mean, ssim_std = _mean_and_deviation(self._ssims)
        fsim_mean, fsim_std = _mean_and_deviation(self._fsims)
        criterion_mean, criterion_std = _mean_and_deviation(map(settled_value, self.runs))
        return {
            "levels": self.levels,
            "method": self.method,
            "thresholds": best.thresholds.tolist(),
            "psnr": best.psnr,
            "gap_db": best.gap_db,
            "ssim": self.ssim,
            "optimal": best.optimal,
            "criterion": best.criterion,
            "criterion_value": best.criterion_value,
            "criterion_optimum": best.criterion_optimum,
            "seed": best.seed,
            "runs": len(self.runs),
            "psnr_mean": mean,
            "psnr_std": deviation,
            "psnr_worst": min(psnrs),
            "psnr_unpolished": mean_of_known(run.psnr for run in self.unpolished),
            "gap_db_mean": mean_of_known(run.gap_db for run in self.runs),
            "optimal_share": mean_of_known(run.optimal for run in self.runs),
            "evaluations": mean_of_known(run.evaluations for run in self.runs),
            "polish_evaluations": mean_of_known(run.polish_evaluations for run in self.runs),
            "dice": best.truth["dice"] if best.truth else None,
            "iou": best.truth["iou"] if best.truth else None,
            "seconds": mean_of_known(run.seconds for run in self.runs),
            "fsim": self.fsim,
            "ssim_mean": ssim_mean,
            "ssim_std": ssim_std,
            "fsim_mean": fsim_mean,
            "fsim_std": fsim_std,
            "criterion_mean": criterion_mean,
            "criterion_std": criterion_std,
        }


def _mean_and_deviation(values: Iterable[float | None]) -> tuple[float | None, float | None]:
    """Equal runs keep their value to the last digit. An infinite PSNR among others leaves no deviation."""
    known = [value for value in values if value is not None]
    if len(set(known)) <= 1:
        return (known[0], 0.0) if known else (None, None)
    return fmean(known), stdev(known) if all(map(math.isfinite, known)) else None


def mean_of_known(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
