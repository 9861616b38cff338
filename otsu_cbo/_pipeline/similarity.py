"""SSIM between an image and its segmentation, by scikit-image, in strips of bounded size."""

import math

import numpy as np

from .._pixels.labelling import IGNORED, paint_over
from .._pixels.raster import Raster
from .measuring import Labelled

_MARGIN = 3  # half of scikit-image's 7 x 7 window
_STRIP_PIXELS = 1 << 19


def structural_similarity(raster: Raster, labelled: Labelled) -> float | None:
    """The mean of the SSIM map over the counted pixels of all planes; None if a plane is smaller than the window."""
    from skimage.metrics import structural_similarity as skimage_ssim

    found = labelled.result
    if len(raster.shape) < 2 or min(raster.shape[-2:]) <= 2 * _MARGIN or found.value_range is None:
        return None
    if found.psnr == math.inf:
        return 1.0
    rows, columns = raster.shape[-2:]
    height = max(32, _STRIP_PIXELS // columns)
    inner = (slice(_MARGIN, -_MARGIN),) * 2
    total, count = 0.0, 0
    for place, plane in zip(np.ndindex(raster.shape[:-2]), raster.planes("Comparing"), strict=True):
        for top in range(0, rows - 2 * _MARGIN, height):
            span = slice(top, top + height + 2 * _MARGIN)
            strip = plane.part((span,)).gathered()
            labels = labelled.labels_at(strip, (*place, span))
            pair, valid = (
                np.array([strip.grey()[0], paint_over(strip, labels, found._paint)], dtype=float),
                labels != IGNORED,
            )
            if not valid.all():
                # The same in both, and harmless where the stored value is NaN or -3.4e38.
                pair[:, ~valid] = pair[0, valid].mean() if valid.any() else 0
            with np.errstate(all="ignore"):
                scores = skimage_ssim(*pair / found.data_range, data_range=1, full=True)[1][inner][valid[inner]]
            total, count = total + scores.sum(), count + scores.size
    return float(total / count) if count and math.isfinite(total) else None
