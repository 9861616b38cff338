"""A set of thresholds with everything known about it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._notebook import as_html, listed, warned
from .._types import Array
from .scale import GREY, scale_of_old_result

FORMAT_VERSION = 1


class ClassSummary(NamedTuple):
    """The size of a class and its unrounded mean, which is None if the class is empty."""

    pixels: int
    mean: float | None


class ClassSpread(NamedTuple):
    """A class's least and greatest value and its standard deviation."""

    low: float | None = None
    high: float | None = None
    std: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Thresholding:
    """Thresholds and their quality.

    Attributes
    ----------
    thresholds
        Ascending, on the `scale`. A pixel equal to a threshold is in the lower class.
    scale
        ``"grey"`` for the image's own units, or what the steps made of them, such as ``"grey evened on light"``.
    grey_step
        The usual gap between the original's grey values, in its units; 0 if they are continuous or all the same.
    thresholds_calibrated
        The thresholds as ImageJ or GDAL show them, where the file scales its stored values; otherwise None.
    classes
        Size and mean of each class, dark to bright.
    psnr, data_range
        PSNR in dB of the class-mean image as written, and the peak behind it.
    gap_db
        How far the within-class variance lies above the least possible, in dB. None for criteria other than Otsu's.
    optimal
        Whether no thresholds are better by the criterion; None where no exact solver exists.
    effectiveness
        Between-class over total variance.
    criterion_value, criterion_optimum
        The criterion at these thresholds, and at the best ones where they are known.
    binned
        Whether the search ran on bins that hold several values each. The optimum is then that of the bins.
    evaluations, polish_evaluations, iterations, seconds
        Candidates scored by the swarms, the polish's work in the same unit, swarm steps, and the search's time.
    shape, dtype, pixels, value_range
        The grey image's shape (None for a histogram) and type, the pixels counted, and their least and greatest value.
    spacing, unit
        The step along each axis of ``shape``, None for time or where it is not known, and the steps' unit.
    pages
        For a document of several pages, each page's own result. The thresholds here are then the median page's.
    truth
        With a ground truth: ``dice`` and ``iou``, their means over the classes, and each of the ``classes``.

    With `steps`, the thresholds and their scores belong to the prepared image. The classes and the PSNR belong to the
    original grey values and the final labels.
    """

    thresholds: Array
    classes: tuple[ClassSummary, ...]
    psnr: float
    data_range: float
    gap_db: float | None
    optimal: bool | None
    effectiveness: float
    method: str
    criterion: str
    criterion_value: float | None
    criterion_optimum: float | None
    seed: int
    binned: bool
    evaluations: int = 0
    polish_evaluations: int = 0
    iterations: int = 0
    seconds: float = 0.0
    shape: tuple[int, ...] | None
    dtype: np.dtype[Any]
    value_range: tuple[float, float] | None
    warnings: tuple[str, ...]
    _paint: Array
    # Fields from here on need a default, which also stands in for them in results pickled before they existed.
    spacing: tuple[float | None, ...] | None = None
    unit: str | None = None
    thresholds_calibrated: Array | None = None
    truth: dict[str, Any] | None = None
    scale: str = GREY
    grey_step: float | None = None
    pages: tuple[Thresholding, ...] = ()
    _steps: tuple[tuple[str, Any], ...] = ()
    _foreground: tuple[int, ...] | None = None
    _spreads: tuple[ClassSpread, ...] = ()
    _pixel_size: tuple[float, str] | None = None

    @property
    def levels(self) -> int:
        """The number of thresholds found."""
        return len(self.thresholds)

    @property
    def pixels(self) -> int:
        return sum(summary.pixels for summary in self.classes)

    @property
    def steps(self) -> dict[str, Any]:
        """The steps that ran, in order, as keywords that would repeat them. Estimated sizes are filled in.

        ``even_contrast`` is listed only where it is not the default for so many classes; `scale` always tells.
        """
        return dict(self._steps)

    @property
    def measurements(self) -> list[dict[str, Any]]:
        """A row for each class, ready for ``pandas.DataFrame``.

        ``low`` and ``high`` are the least and greatest value in the class, and ``share`` its part of the counted
        pixels. ``size`` is its area or volume in ``size_unit``, or None without a calibration.
        """
        size, unit = self._pixel_size or (None, None)
        spreads, total = self._spreads or (ClassSpread(),) * len(self.classes), self.pixels
        return [
            {
                "class": number,
                "low": spread.low,
                "high": spread.high,
                "pixels": pixels,
                "share": pixels / total if total else None,
                "mean": mean,
                "std": spread.std,
                "size": None if size is None else size * pixels,
                "size_unit": unit,
            }
            for number, ((pixels, mean), spread) in enumerate(zip(self.classes, spreads, strict=True))
        ]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for strict JSON: an infinite number becomes None."""
        names = (
            "shape", "dtype", "pixels", "value_range", "binned", "method", "criterion", "seed", "levels", "thresholds",
            "classes", "psnr", "data_range", "gap_db", "optimal", "effectiveness", "criterion_value",
            "criterion_optimum", "evaluations", "polish_evaluations", "iterations", "seconds", "warnings",
            "measurements", "spacing", "unit", "thresholds_calibrated", "steps", "truth", "scale", "grey_step",
        )  # fmt: skip
        content = {"format_version": FORMAT_VERSION} | {name: json_ready(getattr(self, name)) for name in names}
        if not self.pages:
            return content
        places = ({"slice": number, "channel": None, "frame": None} for number in range(len(self.pages)))
        return content | {"parts": [place | page.to_dict() for place, page in zip(places, self.pages, strict=True)]}

    def __repr__(self) -> str:
        gap = "None" if self.gap_db is None else f"{self.gap_db:.3g}"
        shown = f"thresholds={listed(self.thresholds.tolist())}, method={self.method!r}, psnr={self.psnr:.2f}"
        return f"{type(self).__name__}({shown}, gap_db={gap}, optimal={self.optimal}{warned(self.warnings)})"

    def _repr_html_(self) -> str:
        scale = "" if self.scale == GREY else f' on the prepared scale "{self.scale}"'
        title = f"{len(self.classes)} classes, cut at {listed(self.thresholds.tolist())}{scale}"
        return as_html(title, self.warnings, self.measurements, self._pictures())

    def _pictures(self) -> list[Array]:
        return []

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling forgets that an array was read-only.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)
        if "scale" not in state:
            self.__dict__["scale"] = scale_of_old_result(self.steps, self.levels, self.warnings)


def json_ready(value: Any) -> Any:
    """Lists, dictionaries and Python scalars only, with None for a number that is not finite."""
    if isinstance(value, ClassSummary):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: json_ready(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [json_ready(entry) for entry in value]
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, np.dtype) else value
