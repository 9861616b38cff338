"""A coarse level of a pyramid covers what the finest does, with larger pixels."""

from dataclasses import replace

import numpy as np

from ..source import Placement, SourceImage
from .geotiff import coarsened_tags


def at_own_resolution(image: SourceImage) -> SourceImage:
    if image.full_shape is None:
        return image
    raster, geometry = image.raster, image.raster.geometry
    factors = [full / own for full, own in zip(image.full_shape, raster.shape, strict=True)]
    steps = zip(geometry.spacing_of(len(factors)), factors, strict=True)
    if geometry.spacing:
        geometry = replace(geometry, spacing=tuple(step and step * factor for step, factor in steps))
    depth = dict(zip(geometry.axes_of(len(factors)), factors, strict=True)).get("Z", 1)
    placement = _coarsened(image.placement, factors[-1], factors[-2], depth)
    return replace(image, raster=replace(raster, geometry=geometry), placement=placement, full_shape=None)


def _coarsened(place: Placement, across: float, down: float, depth: float) -> Placement:
    factors = {"PhysicalSizeX": across, "PhysicalSizeY": down, "PhysicalSizeZ": depth, "spacing": depth}
    calibration = {
        name: float(value) * factors[name] if name in factors else value for name, value in place.calibration.items()
    }
    resolution, world = place.resolution, place.world
    return replace(
        place,
        resolution=resolution and (resolution[0] / across, resolution[1] / down, resolution[2]),
        geo_tags=coarsened_tags(place.geo_tags, across, down),
        calibration=calibration,
        world=world and replace(world, affine=world.affine @ np.diag([across, down, depth, 1])),
    )
