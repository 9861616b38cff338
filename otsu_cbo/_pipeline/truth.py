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
        if numbered_objects := len(values) >= IGNORED:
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
        table, values = pairs.reshape(256, 256)[: levels + 1, : len(self.values)], self.values
        chosen = foreground or (levels,)
        ours: Array = np.arange(levels + 1)
        theirs: Array = np.arange(len(values))
        if values.dtype.kind != "b" and np.isin(values, ours).all() and (levels == 1 or len(values) > 2):
            theirs = values
        elif len(values) != levels + 1 or (len(values) <= 2 and 0 in values):
            ours, theirs, chosen = np.isin(ours, chosen), values != 0, (1,)
        numbers = range(max(int(ours.max()), 1) + 1)
        classes = [{"class": number} | _overlap(table, ours == number, theirs == number) for number in numbers]
        means = {
            name: fmean(known) if (known := [row[name] for row in classes if row[name] is not None]) else None
            for name in ("dice", "iou")
        }
        one_object = len(numbers) == 2 or foreground
        headline = _overlap(table, np.isin(ours, chosen), np.isin(theirs, chosen)) if one_object else means
        scores = headline | {"mean_dice": means["dice"], "mean_iou": means["iou"], "classes": classes}
        swapped = theirs is values and table.shape == (2, 2) and 2 * table.trace() < table.sum()
        return scores, (_SWAPPED,) * bool(swapped)


def _overlap(table: Array, rows: Array, columns: Array) -> dict[str, Any]:
    """None where neither side has a pixel."""
    shared, both = int(table[rows][:, columns].sum()), int(table[rows].sum() + table[:, columns].sum())
    return {"dice": 2 * shared / both if both else None, "iou": shared / (both - shared) if both else None}
