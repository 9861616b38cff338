"""The thumbnails and small histogram that the report page shows for one image."""

import base64
import io
from typing import Any

import numpy as np
from PIL import Image

from .._calls.preview import Preview
from .._thresholds.result import Thresholding
from .._types import Floats

HISTOGRAM_BARS = 64
_IGNORED_SHADE = 0.92


def card(preview: Preview, found: Thresholding, side: int) -> dict[str, Any]:
    """The histogram is an SVG path in a box of 100 by 30."""
    tops = 30 - np.ceil(np.minimum(preview.heights / preview.ceiling, 1) * 29).astype(int)
    rights = np.linspace(0, 100, len(tops) + 1)[1:]
    marks = (preview.positions(found.thresholds) - preview.low) / (preview.high - preview.low) * 100
    return {
        "before": _thumbnail(preview.shades(), side),
        "after": _thumbnail(preview.shades(found), side),
        "bars": "M0 30" + "".join(f"V{top}H{right:.3g}" for top, right in zip(tops, rights, strict=True)) + "V30Z",
        "marks": "".join(f"M{mark:.3g} 0V30" for mark in marks),
    }


def _thumbnail(shades: Floats, side: int) -> str:
    image = Image.fromarray(np.rint(255 * np.nan_to_num(shades, nan=_IGNORED_SHADE)).astype(np.uint8))
    image.thumbnail((side, side), Image.Resampling.BILINEAR)
    encoded = io.BytesIO()
    image.save(encoded, "JPEG", quality=72, optimize=True)
    return base64.b64encode(encoded.getvalue()).decode()
