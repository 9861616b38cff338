"""Count an image once, then describe any thresholds on it."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._filters.tiles import Space
from .._pixels.binning import recount
from .._pixels.counting import count_pixels
from .._pixels.labelling import label_pixels
from .._pixels.raster import Announce, Raster
from .._pixels.statistics import measure_classes
from .._steps.chosen import Steps
from .._steps.cleaning import Cut
from .._steps.preparing import final_labels, prepare
from .._thresholds.bins import Bins
from .._thresholds.judging import Verdict, judge
from .._thresholds.modes import measured_grey_step
from .._thresholds.painting import class_values
from .._thresholds.partition import Partition, cuts_of
from .._thresholds.problem import ThresholdProblem
from .._thresholds.result import ClassSpread, ClassSummary, Thresholding
from .._thresholds.searching import Found
from .._types import Array, read_only
from .cautions import (
    emptied_class_cautions,
    fill_cautions,
    for_one_of_many,
    image_cautions,
    one_class_cautions,
    stray_class_cautions,
    unused_value_cautions,
)
from .counts import Counts, for_logarithms
from .options import Options
from .truth import Truth

NOTHING_LEFT = (
    "no pixel is left: all are masked, transparent, nodata, NaN, ignored or out of range; check the mask (non-zero "
    "means use the pixel), the ignored value and the valid range"
)


class Labelled(NamedTuple):
    """A result and its labels. None stands for labels that follow from its thresholds alone, when they are needed."""

    result: Thresholding
    labels: Any = None

    def labels_at(self, piece: Raster, index: Any) -> Array:
        """The labels of ``piece``, which is the image at ``index`` and in memory."""
        return label_pixels(piece, self.result.thresholds) if self.labels is None else np.asarray(self.labels[index])


class _Classes(NamedTuple):
    """What some thresholds make of the original's pixels. ``paint`` has the grey value to show each class in."""

    summaries: tuple[ClassSummary, ...]
    paint: Array
    notes: tuple[str, ...]
    spreads: tuple[ClassSpread, ...] = ()
    verdict: Verdict = Verdict()
    psnr: float = math.nan
    labels: Any = None
    truth: dict[str, Any] | None = None


class CountedImage:
    """An image, prepared and with its histogram, or a histogram alone. It may count again while the image is open.

    ``raster`` is the original, and ``own_bins`` its histogram. ``prepared`` is what the thresholds cut, and ``bins``
    the histogram of that. ``classes`` is the number that it was prepared for, or None if no step needed to know.
    """

    raster: Raster | None
    prepared: Raster | None

    def __init__(
        self,
        source: Raster | Counts,
        options: Options,
        steps: Steps,
        classes: int | None = None,
        truth: Truth | None = None,
        announce: Announce | None = None,
    ) -> None:
        self._options, self._truth, self._announce = options, truth, announce
        self._asked_steps, self._asked_classes = steps, classes
        self._notes: tuple[str, ...] = ()
        self._fill_notes: tuple[str, ...] = ()
        if isinstance(source, Counts):
            self._take(source, steps)
        else:
            self._prepare_and_count(source, steps, classes)
        self.problem = ThresholdProblem(self.bins, options.criterion, bool(self.steps["log"]))
        self.data_range = options.data_range or (self.own_bins.data_range if len(self.bins) else math.nan)
        self._latest: tuple[list[Any], Any, Partition] | None = None

    def _take(self, counts: Counts, steps: Steps) -> None:
        self.raster = self.prepared = None
        self.own_bins = self.bins = counts.bins
        self.steps = counts.steps.over(steps)
        self.classes: int | None = None
        self.grey_step = counts.grey_step

    def _prepare_and_count(self, raster: Raster, steps: Steps, classes: int | None) -> None:
        self.raster = raster
        self.own_bins = count_pixels(raster)
        self.grey_step = measured_grey_step(self.own_bins)
        self.prepared, self.steps, self.classes = prepare(
            raster, self.own_bins, steps, classes, self._options.data_range, self._announce
        )
        self.bins = count_pixels(self.prepared) if steps.filters else self.own_bins
        if steps["log"]:
            self.bins = for_logarithms(self.prepared, self.bins)
        cautions = image_cautions(raster, self.own_bins, self.steps, self.bins)
        if not self._options.on_pages:  # of which only some need have the value
            cautions = unused_value_cautions(raster, self.own_bins) + cautions
        self._notes = (*raster.notes, *self.prepared.notes, *cautions)
        self._fill_notes = fill_cautions(raster, self.own_bins, self.steps)
        if self._options.split.per_slice or self._options.split.per_frame:
            flag = "--per-slice" if self._options.split.per_slice else "--per-frame"
            self._notes = tuple(for_one_of_many(self._notes, flag))

    @property
    def counts(self) -> Counts:
        """With the filters as they were asked for, since sizes estimated on one image do not hold for a sum."""
        steps = self._asked_steps.changed(even_contrast=self.steps["even_contrast"]).filters_alone()
        if steps.flattens:
            steps = steps.changed(even_contrast=bool(steps["even_contrast"]))
        return Counts(self.bins, steps, self.steps.scale, self.grey_step)

    @property
    def is_empty_field(self) -> bool:
        """Whether the evening found only background. A page that is all black is no blank one."""
        if "even_contrast" not in self.steps.active() or len(self.bins) != 1 or self.bins.total == 1:
            return False
        return len(self.own_bins) > 1 or self.steps["flatten"] == "dark" or bool(self.own_bins.minimum > 0)

    def serves(self, steps: Steps, classes: int | None) -> bool:
        """Whether it would be prepared in the same way for these. Only flattening depends on the number of classes."""
        if steps != self._asked_steps:
            return False
        if steps.flattens or (steps.filters and None in (classes, self._asked_classes)):
            return classes == self._asked_classes
        return True

    def judge_by(self, options: Options) -> None:
        """Another criterion or foreground needs no new count."""
        if options.criterion != self.problem.criterion:
            self.problem = ThresholdProblem(self.bins, options.criterion, bool(self.steps["log"]))
            self._latest = None
        if options.foreground != self._options.foreground:
            self._latest = None
        self._options = options

    def measure(self, found: Found) -> Labelled:
        thresholds, swarm, raster = found.thresholds, found.swarm, self.raster
        classes = self._classes(thresholds, found.method) if len(self.bins) else self._no_classes(thresholds)
        notes = dict.fromkeys((*self._notes, *found.notes, *classes.notes))
        result = Thresholding(
            thresholds=read_only(thresholds.copy()),
            thresholds_calibrated=self._calibrated(thresholds),
            scale=self.steps.scale,
            grey_step=self.grey_step,
            method=found.method,
            seed=found.seed,
            seconds=found.seconds,
            evaluations=swarm.run.evaluations if swarm else 0,
            iterations=swarm.run.iterations if swarm else 0,
            polish_evaluations=swarm.polish_evaluations if swarm else 0,
            criterion=self.problem.traits.name,
            binned=self.problem.bins.binned,
            **classes.verdict._asdict(),
            classes=classes.summaries,
            psnr=classes.psnr,
            truth=classes.truth,
            data_range=self.data_range,
            value_range=self._value_range(),
            dtype=self.own_bins.values.dtype,
            shape=raster.shape if raster else None,
            spacing=raster.geometry.spacing_of(len(raster.shape)) if raster else None,
            unit=raster.geometry.unit if raster else None,
            warnings=tuple(map(self._options.wording, notes)),
            _paint=read_only(classes.paint),
            _spreads=classes.spreads,
            _steps=tuple(self.steps.as_keywords(len(thresholds) + 1).items()),
            _foreground=self._options.foreground,
            _pixel_size=raster.geometry.pixel_size(raster.shape) if raster else None,
        )
        return Labelled(result, classes.labels)

    def _classes(self, thresholds: Array, method: str) -> _Classes:
        raster, steps, levels = self.raster, self.steps, len(thresholds)
        bins = self._bins_ending_at(thresholds)
        as_cut = Partition.at(bins, cuts_of(bins.values, thresholds))
        labels, final = None, as_cut
        if raster is not None and (steps.filters or steps.cleans or self._truth):
            labels, final = self._label(thresholds, as_cut)

        values, paint_notes = class_values(final, raster.nodata if raster else None)
        paint = np.zeros(levels + 1, values.dtype)
        paint[final.occupied] = values
        notes = self.problem.objective(self.problem.possible_levels(levels)).notes + paint_notes
        truth = None
        if self._truth:
            truth, doubts = self._truth.scores(labels, levels, self._options.foreground)
            notes += doubts
        if method == "given" and levels:
            notes += one_class_cautions(bins, as_cut, steps)
        notes += emptied_class_cautions(as_cut, final)
        strays: tuple[str, ...] = ()
        if method not in ("given", "uniform") and raster is not None and not steps["log"]:
            strays = stray_class_cautions(self.own_bins, final, raster.shape)
        # A fill that is far from the rest would get both warnings.
        notes += strays if any("--ignore-value" in note for note in strays) else strays + self._fill_notes

        summaries, spreads = final.summaries()
        verdict = judge(self.problem, thresholds, as_cut)
        return _Classes(summaries, paint, notes, spreads, verdict, final.psnr(self.data_range, values), labels, truth)

    def _label(self, thresholds: Array, as_cut: Partition) -> tuple[Any, Partition]:
        """The final labels, and the original values under them. The latest are kept, as runs often agree."""
        assert self.raster is not None
        assert self.prepared is not None
        if self._latest is None or self._latest[0] != thresholds.tolist():
            space = Space.of(self.prepared, self._announce)
            cut = Cut(self.prepared, space, self.problem, thresholds, self._options.foreground)
            labels = final_labels(cut, self.steps)
            changed = self.steps.filters or self.steps.cleans
            partition = measure_classes(self.raster, labels, len(thresholds) + 1) if changed else as_cut
            self._latest = thresholds.tolist(), labels, partition
        return self._latest[1:]

    def _no_classes(self, thresholds: Array) -> _Classes:
        """One slice or channel may be wholly ignored while the others are not."""
        count = len(thresholds) + 1
        notes = ("every pixel is ignored, so there is nothing to threshold",)
        return _Classes((ClassSummary(0, None),) * count, np.zeros(count, self.own_bins.values.dtype), notes)

    def _value_range(self) -> tuple[float, float] | None:
        return (self.own_bins.minimum.item(), self.own_bins.values[-1].item()) if len(self.bins) else None

    def _calibrated(self, thresholds: Array) -> Array | None:
        calibration = self.raster.calibration if self.raster else None
        if calibration is None or self.steps["channel"] or self.steps.flattens:
            return None
        return read_only(calibration(thresholds))

    def _bins_ending_at(self, thresholds: Array) -> Bins:
        """A threshold inside a bin would put the whole bin on one side."""
        if self.bins.binned and self.prepared is not None and not np.isin(thresholds, self.bins.values).all():
            return recount(self.prepared, self.bins, thresholds)
        return self.bins
