"""The segmented image and the label image of a file, produced plane by plane."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from .._files.canvas import Canvas
from .._files.picture import Picture
from .._pixels.labelling import IGNORED, label_pixels
from .._pixels.raster import Raster
from .._thresholds.result import Thresholding
from .._types import Array
from .segmentation import painted
from .solving import Part

Results = Mapping[Part, Thresholding]

# Black first, so that a label image also works as a mask of everything above the darkest class.
_RAMP = np.array([(0, 0, 0), (70, 40, 140), (30, 130, 160), (90, 190, 90), (250, 200, 40), (255, 255, 220)])
_IGNORED_COLOUR = (255, 0, 255)


def output_name(stem: str, method: str, goal: str) -> str:
    return f"{stem}_{method}_{goal}"


def image_canvas(picture: Picture, results: Results) -> Canvas:
    raster, bands = picture.raster, _bands(results)
    planes = partial(_image_planes, raster, results)
    rgb = raster.rule.layout == "rgb" and bands == 3
    return Canvas(raster.shape, raster.dtype, planes, picture.placement, bands, rgb, raster.rule.alpha, raster.nodata)


def label_canvas(picture: Picture, results: Results) -> Canvas:
    def planes(_: bool) -> Iterator[Array]:
        for _plane, bands in _per_plane(
            picture.raster, results, lambda piece, found: label_pixels(piece, found.thresholds)
        ):
            yield _joined(bands)

    palette = _palette(max(result.levels for result in results.values()))
    shape, dtype = picture.raster.shape, np.dtype(np.uint8)
    return Canvas(shape, dtype, planes, picture.placement, _bands(results), nodata=np.uint8(IGNORED), palette=palette)


def _bands(results: Results) -> int:
    return len({part.channel for part in results})


def _per_plane(
    raster: Raster, results: Results, convert: Callable[[Raster, Thresholding], Array]
) -> Iterator[tuple[Raster, list[Array]]]:
    channels = list(dict.fromkeys(part.channel for part in results))
    per_slice = next(iter(results)).slice is not None
    for number, plane in enumerate(raster.planes("Writing")):
        parts = [Part(number if per_slice else None, channel) for channel in channels]
        yield plane, [convert(plane.with_channel(part.channel), results[part]) for part in parts]


def _image_planes(raster: Raster, results: Results, nodata_as_alpha: bool) -> Iterator[Array]:
    for plane, bands in _per_plane(raster, results, painted):
        alpha = plane.samples[..., -1].astype(raster.dtype) if raster.rule.alpha else None
        if nodata_as_alpha and raster.nodata is not None:
            stored = plane.samples[..., : raster.rule.bands] if raster.rule.bands else plane.samples[..., None]
            opaque = np.iinfo(raster.dtype).max if alpha is None else alpha
            alpha = np.where((stored == raster.nodata).all(axis=-1), 0, opaque).astype(raster.dtype)
        yield _joined(bands if alpha is None else [*bands, alpha])


def _joined(bands: list[Array]) -> Array:
    return bands[0] if len(bands) == 1 else np.stack(bands, axis=-1)


def _palette(levels: int) -> Array:
    places = np.linspace(0, len(_RAMP) - 1, levels + 1)
    palette = np.zeros((256, 3), dtype=np.uint8)
    palette[: levels + 1] = np.transpose([np.interp(places, range(len(_RAMP)), column) for column in _RAMP.T]).round()
    palette[IGNORED] = _IGNORED_COLOUR
    return palette
