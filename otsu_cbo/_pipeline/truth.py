"""Dice and IoU of labels against a ground truth."""

from dataclasses import dataclass, replace
from operator import add
from statistics import fmean
from typing import Any

import numpy as np

from .._kernels.pixels import count_pairs
from .._pixels.arrays import aligned
from .._pixels.fold import fold_labelled
from .._pixels.grey import mask_flags
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._types import Array
from .masks import LabelImage, elementwise
from .parts import Part, piece_of

_SWAPPED = (
    "the truth's 0 and 1 are taken for the dark and the bright class, and fit better the other way round; if it marks "
    "the dark objects, save it as 0 and 255 and give --foreground 0"
)


@dataclass(frozen=True, eq=False)
class Truth:
    """``ranks`` has each pixel's place among the ascending ``values``, or `IGNORED`."""

    ranks: Raster
    values: Array

    @classmethod
    def of(cls, labels: LabelImage, image: Raster) -> "Truth":
        values = labels.distinct()
        numbered_objects = len(values) >= IGNORED
        if numbered_objects:
            values = np.array([False, True])

        def ranked(block: Array) -> Array:
            ranks = values.searchsorted(mask_flags(block) if numbered_objects else block).clip(0, len(values) - 1)
            return np.where((block == block) & (block != labels.void), ranks, IGNORED).astype(np.uint8)

        ranks = aligned(image, elementwise(labels.values, ranked, np.uint8), "ground truth")
        return cls(Raster(ranks, geometry=image.geometry), values)

    def of_part(self, part: Part) -> "Truth":
        return replace(self, ranks=piece_of(self.ranks, part._replace(channel=None)))

    def scores(
        self, labels: Any, levels: int, foreground: tuple[int, ...] | None
    ) -> tuple[dict[str, Any], tuple[str, ...]]:
        """With warnings. Against a label image each class meets its own; against a mask the foreground all but 0."""
        pairs = fold_labelled(Raster(labels), self.ranks.samples, count_pairs, add)
        table = pairs.reshape(256, 256)[: levels + 1, : len(self.values)]
        chosen = foreground or (levels,)

        # The class that each of our labels, and each of the truth's values, is scored as.
        ours: Array = np.arange(levels + 1)
        theirs: Array = np.arange(len(self.values))
        has_class_numbers = self._has_class_numbers(levels)
        if has_class_numbers:
            theirs = self.values
        elif self._is_mask(levels):
            ours, theirs = np.isin(ours, chosen), self.values != 0
            chosen = (1,)

        count = max(int(ours.max()), 1) + 1
        classes = [{"class": number} | _overlap(table, ours == number, theirs == number) for number in range(count)]
        means = {name: _mean_of(classes, name) for name in ("dice", "iou")}
        has_foreground = count == 2 or foreground
        headline = _overlap(table, np.isin(ours, chosen), np.isin(theirs, chosen)) if has_foreground else means
        scores = headline | {"mean_dice": means["dice"], "mean_iou": means["iou"], "classes": classes}
        if has_class_numbers and table.shape == (2, 2) and 2 * table.trace() < table.sum():
            return scores, (_SWAPPED,)
        return scores, ()

    def is_mask_for(self, levels: int) -> bool:
        return not self._has_class_numbers(levels) and self._is_mask(levels)

    def _has_class_numbers(self, levels: int) -> bool:
        """Beside several thresholds, 0 and 1 alone are a mask."""
        if self.values.dtype.kind == "b" or not np.isin(self.values, np.arange(levels + 1)).all():
            return False
        return levels == 1 or len(self.values) > 2

    def _is_mask(self, levels: int) -> bool:
        """Otherwise it has a grey value for each class."""
        return len(self.values) != levels + 1 or (len(self.values) <= 2 and 0 in self.values)


def _mean_of(classes: list[dict[str, Any]], score: str) -> float | None:
    known = [row[score] for row in classes if row[score] is not None]
    return fmean(known) if known else None


def _overlap(table: Array, rows: Array, columns: Array) -> dict[str, Any]:
    """None where neither side has a pixel."""
    shared = int(table[rows][:, columns].sum())
    both = int(table[rows].sum() + table[:, columns].sum())
    return {"dice": 2 * shared / both if both else None, "iou": shared / (both - shared) if both else None}
