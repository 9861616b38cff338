"""SSIM between an image and its segmentation, in strips of bounded size."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._kernels.similarity import MARGIN, summed_similarity
from .._pixels.blocks import Index, share_out
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .measuring import Labelled

_STRIP_PIXELS = 1 << 19
_BAND_PIXELS = 1 << 25


def structural_similarity(raster: Raster, labelled: Labelled) -> float | None:
    """The mean of the SSIM map over the counted pixels of all planes; None if a plane is smaller than the window."""
    found = labelled.result
    if len(raster.shape) < 2 or min(raster.shape[-2:]) <= 2 * MARGIN or found.value_range is None:
        return None
    if found.psnr == math.inf:
        return 1.0
    sums, planes = np.zeros(2), math.prod(raster.shape[:-2])
    for done, place in enumerate(np.ndindex(raster.shape[:-2]), start=1):
        for rows in _overlapping(raster.shape, _BAND_PIXELS):
            band = raster.part((*place, *rows)).gathered()
            labels = None if labelled.labels is None else np.asarray(labelled.labels[(*place, *rows)])
            work = partial(_sums, band, Labelled(found, labels))
            sums += np.sum(share_out(work, _overlapping(band.shape, _STRIP_PIXELS), raster.workers), axis=0)
        if raster.progress and raster.streamed:
            raster.progress("Comparing", done, planes)
    total, count = sums.tolist()
    return total / count if count and math.isfinite(total) else None


def _overlapping(shape: tuple[int, ...], pixels: int) -> list[Index]:
    rows, height = shape[-2], max(32, pixels // shape[-1])
    return [(slice(top, top + height + 2 * MARGIN),) for top in range(0, rows - 2 * MARGIN, height)]


def _sums(band: Raster, labelled: Labelled, strips: Iterator[Index]) -> tuple[float, int]:
    found = labelled.result
    total, count = 0.0, 0
    table = np.zeros(IGNORED + 1)
    table[: len(found._paint)] = found._paint
    for index in strips:
        strip = band.part(index)
        grey, labels = strip.grey()[0], labelled.labels_at(strip, index)
        inner = labels[MARGIN:-MARGIN, MARGIN:-MARGIN]
        has_holes = labels.max() == IGNORED
        with np.errstate(all="ignore"):
            if has_holes:
                # The same in both images, and harmless where the stored value is NaN or -3.4e38.
                counted = grey[labels != IGNORED]
                table[IGNORED] = counted.mean(dtype=float) if counted.size else 0
            total += summed_similarity(grey, labels, table, found.data_range)
        count += int(np.count_nonzero(inner != IGNORED)) if has_holes else inner.size
    return total, count
