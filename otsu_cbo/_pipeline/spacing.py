"""Lay the user's spacing and unit over an image's own calibration."""

from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._files.source import Placement, SourceImage
from .._pixels.geometry import Geometry, in_unit, metres

_NO_RESOLUTION_UNIT = 1


def with_spacing(image: SourceImage, spacing: tuple[float, ...] | None, unit: str | None) -> SourceImage:
    """The outputs carry it too, unless they lie on a map."""
    raster, stated = image.raster, image.raster.geometry
    notes = [stated.doubt] if stated.doubt and spacing is None else []
    if spacing is None and unit is None:
        return replace(image, raster=raster.noting(*notes)) if notes else image
    if spacing is None:
        geometry = _completed(stated, unit)
        if stated.unit not in (None, unit):
            notes.append(f"the file's spacing is converted from {stated.unit}; to overrule it, give --spacing too")
    else:
        geometry = _given(stated, raster.shape, spacing, unit or (stated.unit if metres(stated.unit) else None))
        if geometry.unit is None:
            notes.append("the spacing has no unit, so there are no sizes; give --unit too")
    placement = _placed(image.placement, geometry, len(raster.shape))
    return replace(image, raster=replace(raster, geometry=geometry).noting(*notes), placement=placement, stated=image)


def _completed(stated: Geometry, unit: str | None) -> Geometry:
    spacing = tuple(in_unit(step, stated.unit, unit) for step in stated.spacing)
    if not any(spacing):
        raise InputError(f"the image has no spacing that could be in {unit}; give --spacing too")
    return replace(stated, spacing=spacing, unit=unit)


def _given(stated: Geometry, shape: tuple[int, ...], steps: tuple[float, ...], unit: str | None) -> Geometry:
    """One step serves every axis of space. Two are the plane's, and leave the depth as it is."""
    stated.check_time_leads("a spacing")
    axes = stated.space_axes(shape)
    if len(steps) > len(axes):
        raise InputError(
            f"the spacing has {len(steps)} steps, and the image of shape {shape} has {len(axes)} axes of space; give "
            "one step for all, or one for each"
        )
    spacing = [in_unit(step, stated.unit, unit) for step in stated.spacing_of(len(shape))]
    for axis, step in zip(reversed(axes), reversed(steps * len(axes) if len(steps) == 1 else steps), strict=False):
        spacing[axis] = step
    # Named, so that writers know the depth, and sizes take any other axis for time.
    names = dict(zip(reversed(axes), "XYZ", strict=False))
    letters = "".join(names.get(axis, letter) for axis, letter in enumerate(stated.axes_of(len(shape))))
    return replace(
        stated, axes=letters.replace("QZ", "TZ"), spacing=tuple(spacing), unit=unit, skews=(1, 1), doubt=None
    )


def _placed(place: Placement, geometry: Geometry, ndim: int) -> Placement:
    steps = dict(zip(geometry.axes_of(ndim), geometry.spacing_of(ndim), strict=True))
    down, across = geometry.spacing_of(2)
    if place.world is not None:
        world = place.world.in_unit(geometry.unit)
        wanted = (across, down, steps.get("Z"))
        factors = [step / own if step else 1 for step, own in zip(wanted, world.spacing, strict=True)]
        world = replace(world, affine=world.affine @ np.diag([*factors, 1]), even=all(wanted[: world.dimensions]))
        return replace(place, world=replace(world, disputed=False), header={})
    if place.dialect == "imagej" and across and down:
        timing = {name: value for name, value in place.calibration.items() if name in ("finterval", "tunit")}
        depth = {"spacing": steps["Z"]} if steps.get("Z") else {}
        calibration = timing | depth | {"unit": "micron" if geometry.unit == "micrometer" else geometry.unit or "pixel"}
        return replace(place, resolution=(1 / across, 1 / down, _NO_RESOLUTION_UNIT), calibration=calibration)
    # The TIFF writer describes the geometry itself where there is no calibration to carry over.
    return replace(place, dialect="", calibration={}, resolution=None if place.calibration else place.resolution)
