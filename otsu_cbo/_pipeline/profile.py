"""Each class's share in each slice or time point."""

import math
from typing import Any

import numpy as np

from .._errors import InputError, OptionError
from .._pixels.labelling import IGNORED, label_pixels
from .._pixels.raster import Raster
from .._thresholds.criteria import OTSU
from .._thresholds.result import Thresholding
from .measuring import Labelled
from .parts import Split

Row = dict[str, Any]

# Halving one normal distribution explains 2 / pi of its variance.
_ONE_MODE = 0.68


def check_one_set(split: Split, pages: bool) -> None:
    if split or pages:
        raise OptionError(
            "a profile needs one set of thresholds for all; leave out per-slice, per-frame, per-channel and pages"
        )


def check_has_planes(shape: tuple[int, ...]) -> None:
    if len(shape) < 3:
        raise InputError("a profile runs along slices or time points, and the image is one plane; give a stack")


def profile_cautions(result: Thresholding) -> list[str]:
    """Where most slices lack the pores, the best threshold halves the noise of the solid instead."""
    is_otsus = result.criterion == OTSU.name and result.method != "given" and not result.steps.get("shift")
    if result.levels != 1 or not is_otsus or result.effectiveness > _ONE_MODE:
        return []
    return [
        "the threshold may only halve the noise of one phase, so the profile may mean little; give --preset phases, or "
        "--thresholds from a part that has both phases"
    ]


def profile_rows(raster: Raster, labelled: Labelled) -> list[Row]:
    """Along time if the image has that, and otherwise along its depth."""
    shape, geometry = raster.shape, raster.geometry
    check_has_planes(shape)
    geometry.check_time_leads("a profile")
    depth = geometry.depth_axis(len(shape))
    others = [axis for axis, length in enumerate(shape[:-2]) if axis != depth and length > 1]
    if others or depth is None:
        axis, name, step, unit = (*others, 0)[0], "frame", geometry.time_step, geometry.time_unit
    else:
        axis, name, step, unit = depth, "slice", geometry.spacing_of(len(shape))[depth], geometry.unit

    rows = []
    for number, sizes in enumerate(_class_sizes(raster, labelled, axis).tolist()):
        place = {name: number, "position": float(f"{number * (step or 1):.12g}")}
        for label, pixels in enumerate(sizes):
            share = pixels / sum(sizes) if any(sizes) else None
            rows.append(place | {"class": label, "pixels": pixels, "share": share, "position_unit": step and unit})
    return rows


def _class_sizes(raster: Raster, labelled: Labelled, axis: int) -> Any:
    """A row for each entry of the axis. The image is read once and in order."""
    result, shape = labelled.result, raster.shape
    source = raster if labelled.labels is None else Raster(labelled.labels, progress=raster.progress)
    height = source.strip_height
    strips_of_plane = math.ceil(shape[-2] / height)
    sizes = np.zeros((shape[axis], IGNORED + 1), np.int64)
    for number, strip in enumerate(source.strips("Profiling", height)):
        labels = label_pixels(strip, result.thresholds) if labelled.labels is None else strip.samples
        place = np.unravel_index(number // strips_of_plane, shape[:-2])
        sizes[place[axis]] += np.bincount(labels.ravel(), minlength=IGNORED + 1)
    return sizes[:, : result.levels + 1]
