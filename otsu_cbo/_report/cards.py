"""The thumbnails, large view, small histogram and class shares that the report page shows for one image."""

import base64
import io
from typing import Any

import numpy as np
from PIL import Image

from .._kernels.pixels import paint
from .._pipeline.preview import Preview
from .._pixels.colours import OUTLINE_COLOUR, borders, display_palette
from .._pixels.labelling import IGNORED
from .._types import Array

HISTOGRAM_BARS = 64
_IGNORED_SHADE = 235


def card(preview: Preview, side: int) -> dict[str, Any]:
    """The histogram is an SVG path in a box of 100 by 30, on a logarithmic scale."""
    bars, result = preview.bars, preview.result
    logs = np.log1p(bars.heights)
    tops = 30 - np.ceil(logs / (logs.max() or 1) * 29).astype(int)
    rights = np.linspace(0, 100, len(tops) + 1)[1:]
    marks = (bars.positions(result.thresholds) - bars.low) / (bars.high - bars.low) * 100
    colours = display_palette(result.levels)
    colours[IGNORED] = _IGNORED_SHADE
    return {
        "before": _jpeg(_shrunk(np.where(preview.labels == IGNORED, _IGNORED_SHADE, preview.original), side)),
        "prepared": None if preview.prepared is None else _jpeg(_shrunk(preview.prepared, side)),
        "after": _jpeg(Image.merge("RGB", [_shrunk(paint(preview.labels, band), side) for band in colours.T])),
        "bars": "M0 30" + "".join(f"V{top}H{right:.3g}" for top, right in zip(tops, rights, strict=True)) + "V30Z",
        "marks": "".join(f"M{mark:.3g} 0V30" for mark in marks),
        "large": _jpeg(Image.fromarray(preview.original)),
        "outline": _outline(preview),
        "classes": [(f"#{colours[row['class']].tobytes().hex()}", row["share"]) for row in result.measurements],
    }


def _shrunk(picture: Array, side: int) -> Image.Image:
    """By the nearest whole factor, which is far quicker than any other."""
    return Image.fromarray(picture).reduce(max(round(max(picture.shape) / side), 1))


def _outline(preview: Preview) -> str:
    """The borders of the objects, or else of the classes, as a PNG that is clear elsewhere."""
    is_border = borders(preview.labels) if preview.objects is None else borders(preview.objects, ignored=None)
    rows, columns = is_border.shape
    image = Image.frombytes("P", (columns, rows), is_border.tobytes())
    image.putpalette([0, 0, 0, *OUTLINE_COLOUR])
    return _encoded(image, "PNG", transparency=0, bits=1, compress_level=1)


def _jpeg(image: Image.Image) -> str:
    return _encoded(image, "JPEG", quality=72, optimize=True)


def _encoded(image: Image.Image, kind: str, **settings: Any) -> str:
    encoded = io.BytesIO()
    image.save(encoded, kind, **settings)
    return base64.b64encode(encoded.getvalue()).decode()
