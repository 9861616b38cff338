"""The table of measures of colour, each of which can be thresholded in place of luma."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, check_choice
from .._pixels.grey import parse_number
from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._types import Array
from .floats import converted, without_ignored

# Floats that run to 1 or to 255 may overshoot, after sharpening or resampling. Between the two, either could be meant.
_SURELY_TO_ONE, _LIKELY_TO_ONE, _AT_MOST_TO_255 = 2, 16, 300
_SAMPLE_SIDE = 64
# Zero has no logarithm. It counts as half a step among whole numbers, and as this among floats.
_LEAST_FLOAT = 1e-6
# Fewer are the flat colours of a drawing.
_LEAST_TONES = 8


class ColourMeasure(NamedTuple):
    """``function`` takes a last axis of red, green and blue, or of the ``bands`` if it names any.

    If it ``needs_white``, they come divided by that.
    """

    function: Callable[[Array], Array]
    needs_white: bool = True
    bands: tuple[int, ...] = ()
    takes_logarithms: bool = False


def _lab(component: int, rgb: Array) -> Array:
    from skimage.color import rgb2lab

    return np.asarray(rgb2lab(rgb)[..., component])


def _saturation(rgb: Array) -> Array:
    brightest = rgb.max(axis=-1)
    return np.asarray((brightest - rgb.min(axis=-1)) / np.maximum(brightest, np.finfo(float).tiny))


def _stain(component: int, rgb: Array) -> Array:
    """By colour deconvolution, with the stain vectors of Ruifrok and Johnston (2001)."""
    from skimage.color import rgb2hed

    return np.asarray(rgb2hed(rgb)[..., component])


def _index(pair: Array) -> Array:
    total = pair.sum(axis=-1)
    return np.asarray(np.divide(pair[..., 0] - pair[..., 1], total, out=np.zeros_like(total), where=total != 0))


def _mix(weights: Sequence[float], bands: Array) -> Array:
    return np.asarray((bands * weights).sum(axis=-1))


def _log_mix(weights: Sequence[float], bands: Array) -> Array:
    return _mix(weights, np.log(bands))


def _index_of(numbers: list[float]) -> ColourMeasure | None:
    if len(numbers) != 2 or numbers[0] == numbers[1] or not all(isinstance(one, int) and one >= 0 for one in numbers):
        return None
    return ColourMeasure(_index, needs_white=False, bands=tuple(map(int, numbers)))


def _mix_of(logarithms: bool, weights: list[float]) -> ColourMeasure | None:
    if not any(weights) or not np.isfinite(weights).all():
        return None
    function = partial(_log_mix if logarithms else _mix, weights)
    return ColourMeasure(function, needs_white=False, bands=tuple(range(len(weights))), takes_logarithms=logarithms)


COLOUR_MEASURES = {
    "lab-a": ColourMeasure(partial(_lab, 1)),
    "lab-b": ColourMeasure(partial(_lab, 2)),
    "saturation": ColourMeasure(_saturation, needs_white=False),
    "hematoxylin": ColourMeasure(partial(_stain, 0)),
    "eosin": ColourMeasure(partial(_stain, 1)),
    "dab": ColourMeasure(partial(_stain, 2)),
}
# Measures with numbers after a colon: how each is made, and what it takes.
FORMULAS: dict[str, tuple[Callable[[list[float]], ColourMeasure | None], str]] = {
    "index": (_index_of, "two different bands counted from 0, as in index:1,3"),
    "mix": (partial(_mix_of, False), "a weight for each band, not all 0, as in mix:1,0,-0.5"),
    "log-mix": (partial(_mix_of, True), "a weight for each band, not all 0, as in log-mix:1,0,-1"),
}


def plain_name(text: str) -> str:
    """The one spelling of a measure, which also names its scale."""
    formula, colon, listed = text.replace(" ", "").partition(":")
    if formula not in FORMULAS:
        return check_choice("channel", text, [*COLOUR_MEASURES, *(f"{name}:..." for name in FORMULAS)])
    numbers = [number for item in listed.split(",") if (number := parse_number(item)) is not None]
    make, takes = FORMULAS[formula]
    if not colon or len(numbers) <= listed.count(",") or make(numbers) is None:
        raise InputError(f"channel is {text!r:.60}; give {takes}")
    return f"{formula}:{','.join(str(number).removesuffix('.0') for number in numbers)}"


def measure_named(name: str) -> ColourMeasure:
    """``name`` is plain."""
    formula, _, listed = name.partition(":")
    if formula not in FORMULAS:
        return COLOUR_MEASURES[name]
    measure = FORMULAS[formula][0]([parse_number(item) or 0 for item in listed.split(",")])
    assert measure is not None
    return measure


class Measured(NamedTuple):
    """``values`` are in the image's kind of array. ``step`` is what the rounding of the bands makes of them."""

    values: Any
    step: float
    notes: tuple[str, ...]


def colour_measure(raster: Raster, name: str, luma: Bins, data_range: float | None) -> Measured:
    measure = measure_named(name)
    if not measure.bands and raster.rule.layout != "rgb":
        raise InputError(f"{name} is a measure of colour, and the image is not RGB; leave it out, or give a number")
    white, notes = _white(raster, name, luma, data_range) if measure.needs_white else (1.0, ())
    values = converted(raster, partial(_measured, measure, white), np.float32, "Reading")
    return Measured(values, _step(raster, measure, white), notes)


def _step(raster: Raster, measure: ColourMeasure, white: float) -> float:
    """How far the measure usually moves with one step of the colour, which in a JPEG moves a band by nearly two."""
    piece = raster.part(raster.thumbnail_index(_SAMPLE_SIDE)).gathered()
    with np.errstate(all="ignore"):
        bands = _bands(piece, measure, white)
        tones = np.unique(bands)
        if len(tones) < _LEAST_TONES:
            return 0
        band_step = 2 * np.diff(tones).min()
        moves = [
            np.abs(measure.function(bands + band_step * one) - measure.function(bands))
            for one in np.eye(bands.shape[-1])
        ]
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


def _measured(measure: ColourMeasure, white: float, piece: Raster) -> Array:
    with np.errstate(all="ignore"):
        return without_ignored(measure.function(_bands(piece, measure, white)), piece.grey()[1], np.float32)


def _bands(piece: Raster, measure: ColourMeasure, white: float) -> Array:
    greys = [piece.with_channel(band).grey()[0] for band in measure.bands or range(3)]
    bands = np.nan_to_num(np.stack(greys, axis=-1).astype(float) / white)
    if measure.takes_logarithms:
        return np.asarray(np.maximum(bands, _LEAST_FLOAT if piece.dtype.kind == "f" else 0.5))
    return np.asarray(bands if measure.bands else bands.clip(0, 1e12))
