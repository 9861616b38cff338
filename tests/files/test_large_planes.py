"""A TIFF plane that is read a few rows at a time gives what it gives when read whole."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from otsu_cbo._files.reading import opening
from otsu_cbo._files.reading.tiff import image as tiff_image
from otsu_cbo._pixels import lazy_array, raster
from tests.support import CAMERA, LAKE, pixels

GREY, RGB = CAMERA[:301, :205], pixels(LAKE, "RGB")[:301, :205]
LAYOUTS = {
    "plain": (GREY, {}),
    "big-endian strips": (GREY * np.uint16(200), {"byteorder": ">", "rowsperstrip": 7}),
    "lzw strips": (GREY, {"compression": "lzw", "rowsperstrip": 24}),
    "float tiles": (GREY / np.float32(3), {"compression": "zlib", "predictor": True, "tile": (32, 48)}),
    "plain tiles": (GREY, {"tile": (64, 64)}),
    "jpeg tiles": (RGB, {"compression": "jpeg", "tile": (32, 32)}),
    "planar": (
        np.moveaxis(RGB, -1, 0),
        {"photometric": "rgb", "planarconfig": "separate", "metadata": {"axes": "SYX"}},
    ),
    "planar tiles": (np.moveaxis(RGB, -1, 0), {"photometric": "rgb", "tile": (32, 32), "metadata": {"axes": "SYX"}}),
    "opaque alpha": (np.dstack([RGB, GREY | 255]), {"compression": "zlib", "rowsperstrip": 16}),
    "bits": (np.tile(GREY > 99, 2), {"rowsperstrip": 16}),
    "stack": (np.array([GREY, GREY[::-1]]), {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}}),
}


@pytest.mark.parametrize(("array", "layout"), LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("steps", [[], ["--smooth", 1]])
def test_rows_give_the_same_files_as_whole_planes(cli, monkeypatch, array, layout, steps):
    tifffile.imwrite("a.tif", array, **layout)
    arguments = ["segment", "a.tif", "-l", 1, *steps, "-o", "image.tif", "--overlay", "overlay.tif"]
    assert cli(*arguments).status == 0
    expected = [Path(name).read_bytes() for name in ("image.tif", "overlay.tif")]
    monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    monkeypatch.setattr(tiff_image, "_STREAMED_PLANE_BYTES", 0)
    monkeypatch.setattr(raster, "_SLAB_BYTES", 10_000)
    monkeypatch.setattr(tifffile.TiffPage, "asarray", None)
    assert cli(*arguments).status == 0
    assert [Path(name).read_bytes() for name in ("image.tif", "overlay.tif")] == expected


def test_a_thumbnail_is_read_in_bands(monkeypatch):
    monkeypatch.setattr(lazy_array, "_THINNED_BYTES", 5000)
    sizes = []

    def read(box):
        sizes.append(GREY[None][box].size)
        return GREY[None][box]

    lazy = lazy_array.LazyArray((1, *GREY.shape), GREY.dtype, read, row_step=1)
    np.testing.assert_array_equal(lazy[0, 2::7, ::7], GREY[2::7, ::7])
    assert max(sizes) <= 5000
