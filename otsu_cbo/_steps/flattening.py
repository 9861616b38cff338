"""The steps that even out a background, a shading and the objects' contrast."""

from dataclasses import replace

from .._filters.background import EVEN_STEP, evened, flattened
from .._filters.shading import ShadingSample, estimated_width, without_shading
from .._filters.window import estimated_window
from .prepared import Prepared

_BLANK = (
    "the image looks like noise around one value, with at most a few specks that stand out; if it shows more, a larger "
    "--smooth may bring that out"
)
_FAINT = "the objects hardly stand out from the noise, so their outlines and area are unsure; give a larger --smooth"
_OVERLAPPING = (
    "the classes overlap too much to be phases, so their shares mean little; give fewer classes or a larger --smooth"
)
# In standard deviations. A cut through noise gives 2.7.
_LEAST_SEPARATION = 3.1


def flatten(image: Prepared, background: str) -> Prepared:
    if background == "shading":
        return _without_shading(image)
    window = image.settings.get("flatten_size") or estimated_window(image.values, background, image.rounding)
    image = image.estimating(flatten_size=window)
    if image.settings.get("even_contrast"):
        return image
    return replace(image, values=flattened(image.values, image.space, background, window))


def even_contrast(image: Prepared, _: bool) -> Prepared:
    background, window = image.settings["flatten"], image.settings["flatten_size"]
    values, contrast = evened(image.values, image.space, background, window, image.rounding)
    image = replace(image, values=values, quantum=EVEN_STEP, blank=contrast.blank)
    if contrast.faint:
        return image.noting(_BLANK if contrast.blank else _FAINT)
    return image


def shading_width(image: Prepared) -> float:
    return float(image.settings.get("flatten_size") or max(estimated_width(image.space.shape), 2))


def _without_shading(image: Prepared) -> Prepared:
    width = shading_width(image)
    fit = ShadingSample(image.values, image.space, width).fitted(image.classes)
    image = replace(image, values=without_shading(image.values, image.space, fit.shading))
    image = image.estimating(flatten_size=int(width) if width.is_integer() else width)
    return image.noting(_OVERLAPPING) if fit.separation < _LEAST_SEPARATION else image
