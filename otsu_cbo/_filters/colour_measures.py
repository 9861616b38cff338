"""The table of measures of colour, each of which can be thresholded in place of luma."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._types import Array
from .floats import converted, without_ignored

# Floats that run to 1 or to 255 may overshoot, after sharpening or resampling. Between the two, either could be meant.
_SURELY_TO_ONE, _LIKELY_TO_ONE, _AT_MOST_TO_255 = 2, 16, 300
_SAMPLE_SIDE = 64
# Fewer are the flat colours of a drawing.
_LEAST_TONES = 8


class ColourMeasure(NamedTuple):
    """``function`` takes RGB in which white is 1. A ratio of the bands does not depend on that."""

    function: Callable[[Array], Array]
    needs_white: bool = True


def _lab(component: int, rgb: Array) -> Array:
    from skimage.color import rgb2lab

    return np.asarray(rgb2lab(rgb)[..., component])


def _saturation(rgb: Array) -> Array:
    brightest = rgb.max(axis=-1)
    return np.asarray((brightest - rgb.min(axis=-1)) / np.maximum(brightest, np.finfo(float).tiny))


COLOUR_MEASURES = {
    "lab-a": ColourMeasure(partial(_lab, 1)),
    "lab-b": ColourMeasure(partial(_lab, 2)),
    "saturation": ColourMeasure(_saturation, needs_white=False),
}


class Measured(NamedTuple):
    """``values`` are in the image's kind of array. ``step`` is what the rounding of the bands makes of them."""

    values: Any
    step: float
    notes: tuple[str, ...]


def colour_measure(raster: Raster, name: str, luma: Bins, data_range: float | None) -> Measured:
    if raster.rule.layout != "rgb":
        raise InputError(f"{name} is a measure of colour, and the image is not RGB; leave it out, or give a number")
    measure = COLOUR_MEASURES[name]
    white, notes = _white(raster, name, luma, data_range) if measure.needs_white else (1.0, ())
    values = converted(raster, partial(_measured, measure.function, white), np.float32, "Reading")
    return Measured(values, _step(raster, measure.function, white), notes)


def _step(raster: Raster, function: Callable[[Array], Array], white: float) -> float:
    """How far the measure usually moves with one step of the colour, which in a JPEG moves a band by nearly two."""
    piece = raster.part(raster.thumbnail_index(_SAMPLE_SIDE)).gathered()
    with np.errstate(all="ignore"):
        rgb = _rgb(piece, white).reshape(-1, 3)
        tones = np.unique(rgb)
        if len(tones) < _LEAST_TONES:
            return 0
        band_step = 2 * np.diff(tones).min()
        moves = [np.abs(function(rgb + band_step * band) - function(rgb)) for band in np.eye(3)]
    return float(np.median(np.max(moves, axis=0)))


def _white(raster: Raster, name: str, luma: Bins, data_range: float | None) -> tuple[float, tuple[str, ...]]:
    """Floats and wide integers do not say what white is, so their values must."""
    stated = raster.peak or data_range
    if stated or not len(luma):
        return stated or 1, ()
    brightest = float(luma.values[luma.counts.cumsum().searchsorted(0.999 * luma.total)])
    if brightest > _AT_MOST_TO_255:
        raise InputError(
            f"{name} must know the value of white, and the image runs to {brightest:.6g}; give it with --data-range "
            "(data_range= in Python)"
        )
    if brightest > _LIKELY_TO_ONE or raster.dtype.kind != "f":
        return 255, ()
    if brightest > _SURELY_TO_ONE:
        return 1, (f"{name} takes 1 for white, and the image runs to {brightest:.3g}; if not, give --data-range 255",)
    return 1, ()


def _measured(function: Callable[[Array], Array], white: float, piece: Raster) -> Array:
    with np.errstate(all="ignore"):
        return without_ignored(function(_rgb(piece, white)), piece.grey()[1], np.float32)


def _rgb(piece: Raster, white: float) -> Array:
    bands = [piece.with_channel(band).grey()[0] for band in range(3)]
    return np.asarray(np.nan_to_num(np.stack(bands, axis=-1).astype(float) / white).clip(0, 1e12))
