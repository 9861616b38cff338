"""FSIM between an image and its segmentations, after Zhang, Zhang, Mou and Zhang (2011).

All constants are the paper's, and its authors' program settles what the paper leaves open: the reduction of large
images, the zeros beyond the edges, and the floor that noise sets.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._pixels.blocks import Index
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._types import Array, Floats
from .measuring import Labelled
from .phase_congruency import FilterBank

_WHITE = 255
_REDUCED_SIDE = 256
_LEAST_SIDE = 7
# T1 and T2, which steady the two ratios where both images are flat.
_CONGRUENCY_TERM, _GRADIENT_TERM = 0.85, 160
_SCHARR = np.outer([3, 10, 3], [1, 0, -1]) / 16
_BAND_PIXELS = 1 << 21


def feature_similarities(raster: Raster, results: Sequence[Labelled]) -> list[float | None]:
    """One for each result. The planes of a volume are weighted as the pixels of a plane are, by their features."""
    if len(raster.shape) < 2 or min(raster.shape[-2:]) < _LEAST_SIDE or results[0].result.value_range is None:
        return [None] * len(results)
    factor = max(math.floor(min(raster.shape[-2:]) / _REDUCED_SIDE + 0.5), 1)
    bank = FilterBank(*(math.ceil(length / factor) for length in raster.shape[-2:]))
    sums = np.zeros((len(results), 2))
    with np.errstate(all="ignore"):
        for place in np.ndindex(raster.shape[:-2]):
            counted, original, *painted = _reduced(raster, results, place, factor)
            features = bank.congruency(original), _gradient(original)
            for own, plane in zip(sums, painted, strict=True):
                own += _weighted_similarity(features, (bank.congruency(plane), _gradient(plane)), counted)
        scores = (sums[:, 0] / sums[:, 1]).tolist()
    scores = [1.0 if one.result.psnr == math.inf else score for one, score in zip(results, scores, strict=True)]
    return [score if math.isfinite(score) else None for score in scores]


def _weighted_similarity(one: tuple[Floats, Floats], other: tuple[Floats, Floats], counted: Floats) -> Floats:
    """The sum of the weighted similarities, and that of the weights."""
    similarity = _likeness(one[0], other[0], _CONGRUENCY_TERM) * _likeness(one[1], other[1], _GRADIENT_TERM)
    weights = np.maximum(one[0], other[0]) * counted
    return np.array([(similarity * weights).sum(), weights.sum()])


def _likeness(one: Floats, other: Floats, term: float) -> Floats:
    return (2 * one * other + term) / (one**2 + other**2 + term)


def _gradient(plane: Floats) -> Floats:
    from scipy.ndimage import convolve

    return np.asarray(np.hypot(*(convolve(plane, kernel, mode="constant") for kernel in (_SCHARR, _SCHARR.T))))


def _reduced(raster: Raster, results: Sequence[Labelled], place: tuple[int, ...], factor: int) -> list[Floats]:
    """The share of each cell that is counted, and its mean in the original and in each result, from 0 to 255.

    Ignored pixels have the image's mean in all of them. The plane is read in bands, so it may be of any size.
    """
    height, width = raster.shape[-2:]
    first = results[0].result
    mean = sum(row["mean"] * row["share"] for row in first.measurements if row["pixels"])
    sums = np.zeros((len(results) + 3, math.ceil(height / factor), math.ceil(width / factor)))
    band_height = max(_BAND_PIXELS // width, 1)
    for top in range(0, height, band_height):
        index: Index = (*place, slice(top, min(top + band_height, height)))
        band = raster.part(index).gathered()
        labels = [one.labels_at(band, index) for one in results]
        is_counted = labels[0] != IGNORED
        _add_to_cells(np.ones_like(is_counted), top, factor, sums[0])
        _add_to_cells(is_counted, top, factor, sums[1])
        _add_to_cells(np.where(is_counted, band.grey()[0], mean), top, factor, sums[2])
        for one, own, cells in zip(results, labels, sums[3:], strict=True):
            _add_to_cells(np.where(is_counted, one.result._paint.take(own, mode="clip"), mean), top, factor, cells)
    return [sums[1] / sums[0], *(sums[2:] * (_WHITE / first.data_range / factor**2))]


def _add_to_cells(band: Array, top: int, factor: int, cells: Floats) -> None:
    """Cell i is centred on pixel i * factor, so the first may be cut short, and the last pixels may be in none."""
    rows, columns = (
        (start + np.arange(length) + (factor - 1) // 2) // factor
        for start, length in zip((top, 0), band.shape, strict=True)
    )
    for axis, numbers in enumerate((rows, columns)):
        band = np.add.reduceat(band, np.flatnonzero(np.diff(numbers, prepend=-1)), axis, dtype=float)
    target = cells[rows[0] : rows[-1] + 1]
    target += band[: len(target), : target.shape[1]]
