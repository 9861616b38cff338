"""SSIM as scikit-image defines it by default: a 7 x 7 window of equal weights, and sample variances."""

import numpy as np

from .._types import Array, Floats
from . import extension

MARGIN = 3
IGNORED = 255


def summed_similarity(grey: Array, labels: Array, table: Floats, peak: float) -> float:
    """Between a plane and its labels' values in ``table``, summed over the counted pixels off the margin.

    An ignored pixel has its label's value in both.
    """
    if extension.compiled is not None:
        grey = np.require(grey, None if grey.dtype.char in "BbHhIifd" else float, ("C", "A"))
        return float(extension.compiled.summed_similarity(grey, np.ascontiguousarray(labels), table / peak, 1 / peak))
    from skimage.metrics import structural_similarity

    counted, painted, inner = labels != IGNORED, table[labels], (slice(MARGIN, -MARGIN),) * 2
    original = np.where(counted, grey, painted).astype(float)
    scores = structural_similarity(original / peak, painted / peak, data_range=1, full=True)[1]
    return float(scores[inner][counted[inner]].sum())
