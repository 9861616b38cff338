"""The arithmetic of flattening and evening on each pixel. Each function may overwrite its last array."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from . import extension
from .pixels import flat

# Evened values are whole multiples of this, which spares the binning of floats.
EVEN_STEP = 2.0**-10


class Ink(NamedTuple):
    """All heights up to ``gate`` are paper. `InkTuning` says what the others mean."""

    least_height: float
    gate: float
    sharpening: float
    top: float
    usual_steepness: float
    blurred: float
    sharp: float


def rounded(even: Array) -> Array:
    return np.asarray(np.rint(even / EVEN_STEP) * EVEN_STEP)


def light_taken(values: Array, paper: Array, black: float, offset: float) -> Array:
    """The share of the paper's light that each pixel lacks."""
    if _compiles(paper):
        return _in_place(extension.compiled.light_taken, [values], paper, black, offset)
    return np.asarray((paper - values) / (np.maximum(paper - black, 0) + offset))


def even_objects(heights: Array, soft: Array, highest: Array, least_height: float, gate: float) -> Array:
    """Each height over the ``highest`` near it, and 0 where the ``soft`` one is no more than the gate."""
    if _compiles(highest):
        return _in_place(extension.compiled.even_objects, [heights, soft], highest, least_height, gate, 1 / EVEN_STEP)
    return rounded((heights / np.maximum(highest, least_height)).clip(0, 1) * (soft > gate))


def even_ink(heights: Array, around: Array, steepness: Array, highest: Array, ink: Ink) -> Array:
    """The same for ink, sharpened against the mean height ``around`` it, and turned over so that paper is 1."""
    if _compiles(highest) and steepness.dtype == np.float32:
        settings = ink._asdict() | {"steps": 1 / EVEN_STEP}
        return _in_place(extension.compiled.even_ink, [heights, around, steepness], highest, settings)
    sharpened = heights + ink.sharpening * (heights - around)
    even = (sharpened / np.maximum(highest, ink.least_height)).clip(0, ink.top)
    # Stains, and ink from the other side of the sheet, have blurred edges. The inside of a broad stroke has none.
    by_edge = (steepness / ink.usual_steepness - ink.blurred) / (ink.sharp - ink.blurred)
    by_depth = (heights - ink.sharp) / (1 - ink.sharp)
    return 1 - rounded(even * np.maximum(by_edge, by_depth).clip(0, 1) * (heights > ink.gate))


def _compiles(values: Array) -> bool:
    return extension.compiled is not None and values.dtype == np.float32 and values.size > 0


def _in_place(loop: Any, inputs: list[Array], last: Array, *settings: object) -> Array:
    is_shared = any(np.may_share_memory(last, other) for other in inputs)
    out = last if last.flags.carray and not is_shared else last.copy()
    loop(*map(flat, inputs), out.reshape(-1), *settings)
    return out
