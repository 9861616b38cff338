"""What a Zarr array's fill value means. Chunks that were never written read as that."""

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .raster import Raster


def with_fill_of(array: Any, raster: Raster) -> Raster:
    """xarray and GDAL keep nodata in an attribute, or in version 2 as the fill itself. Otherwise it may be data."""
    fill = np.asarray(array.fill_value).item()
    is_nodata = "_ARRAY_DIMENSIONS" in array.attrs
    nodata = array.attrs.get("_FillValue", array.attrs.get("nodata"))
    if isinstance(nodata, str):
        nodata = _unpacked(nodata)
    elif nodata is None and is_nodata:
        nodata = fill
    if isinstance(nodata, Real):
        raster = replace(raster, rule=replace(raster.rule, nodata=nodata))
    if isinstance(fill, int | float) and math.isfinite(fill) and array.nchunks_initialized < array.nchunks:
        return replace(raster, unwritten=(fill + 0, "some of the array's chunks were never written"))
    return raster


def _unpacked(text: str) -> float | None:
    """JSON has no NaN, so xarray stores a float's eight bytes."""
    import base64

    try:
        return float(np.frombuffer(base64.b64decode(text), "<f8").item())
    except ValueError:
        return None
