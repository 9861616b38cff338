"""Files that a plain tifffile.imread misreads, and metadata that is easily lost."""

import struct
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile

from otsu_cbo import InputError, ThresholdWarning, segment, segment_each
from tests.support import noise

PLANE, VOLUME = noise((32, 48)), noise((5, 32, 48))
PIXEL_SCALE = (33550, "d", 3, (30.0, 30.0, 0.0), True)


def overwrite(name, tag, change):
    with tifffile.TiffFile(name, mode="r+") as tiff:
        entry = tiff.pages.first.tags[tag]
        entry.overwrite(change(entry.value))


def test_no_file_of_an_ome_set_is_overwritten(cli):
    planes = "".join(
        f'<TiffData FirstZ="{z}"><UUID FileName="{z}.ome.tif">urn:uuid:{z}</UUID></TiffData>' for z in (0, 1)
    )
    for z in (0, 1):
        xml = (
            f'<?xml version="1.0"?><OME UUID="urn:uuid:{z}"><Image><Pixels DimensionOrder="XYZCT" Type="uint8" '
            f'SizeX="48" SizeY="32" SizeZ="2" SizeC="1" SizeT="1">{planes}</Pixels></Image></OME>'
        )
        tifffile.imwrite(f"{z}.ome.tif", VOLUME[z], description=xml, metadata=None, ome=False)
    np.testing.assert_array_equal(segment("0.ome.tif").labels, segment(VOLUME[:2]).labels)
    assert cli("segment", "0.ome.tif", "-o", "1.ome.tif").refused(1, "overwrite the input")


def test_tiles_left_out_are_nodata():
    tiles = iter([PLANE[:16, :16].astype(np.float32), None])
    nodata = (42113, "s", 0, "-3.4028234663852886e+38", True)
    tifffile.imwrite("a.tif", tiles, shape=(16, 32), dtype="f4", tile=(16, 16), compression="zlib", extratags=[nodata])
    assert segment("a.tif").classes == segment(PLANE[:16, :16].astype(np.float32)).classes


def test_lerc_mask_marks_missing_pixels():
    values = PLANE.astype(np.float32)
    strip = imagecodecs.lerc_encode(values, masks=PLANE > 99)
    tifffile.imwrite("a.tif", iter([strip]), shape=PLANE.shape, dtype="f4", compression="lerc", rowsperstrip=32)
    np.testing.assert_array_equal(segment("a.tif").labels, segment(values, mask=PLANE > 99).labels)


@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_jpeg_bands_are_not_taken_for_ycbcr():
    bands = np.full((32, 48, 3), (200, 50, 20), np.uint8)
    strips = [imagecodecs.jpeg_encode(np.ascontiguousarray(bands[..., band]), 100) for band in range(3)]
    options = {
        "dtype": "u1",
        "rowsperstrip": 32,
        "compression": "jpeg",
        "photometric": "rgb",
        "planarconfig": "separate",
    }
    tifffile.imwrite("a.tif", iter(strips), shape=(3, 32, 48), **options)
    np.testing.assert_array_equal(segment_each("a.tif", per_channel=True).image, bands)


def test_appended_stacks_are_one_volume_and_a_thumbnail_is_not_the_image():
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(PLANE[::4, ::4], subfiletype=1)
        tiff.write(VOLUME)
        tiff.write(VOLUME[:2])
    with pytest.warns(ThresholdWarning, match="leaves out 1 page"):
        assert segment("a.tif").shape == (7, 32, 48)


def test_pages_beyond_the_header_are_reported():
    tifffile.imwrite("a.tif", VOLUME, description="ImageJ=1.54f\nimages=3\nslices=3\n", metadata=None)
    with pytest.warns(ThresholdWarning, match="leaves out 2 pages"):
        assert segment("a.tif").shape == (3, 32, 48)


def test_channels_last_in_the_metadata():
    tifffile.imwrite("a.tif", np.moveaxis(VOLUME, 0, -1), metadata={"axes": "YXC"})
    np.testing.assert_array_equal(segment("a.tif", channel=3).labels, segment(VOLUME[3]).labels)


def test_missing_data_is_refused():
    tifffile.imwrite("hole.tif", PLANE, rowsperstrip=8, compression="zlib")
    overwrite("hole.tif", "StripByteCounts", lambda counts: (counts[0], 0, *counts[2:]))
    for name, options in (("short.tif", {}), ("jpeg.tif", {"compression": "jpeg"})):
        tifffile.imwrite(name, PLANE, **options)
        overwrite(name, "StripByteCounts", lambda counts: counts[0] // 2)
    tifffile.imwrite("cut.tif", VOLUME, imagej=True, truncate=True, metadata={"axes": "ZYX"})
    Path("cut.tif").write_bytes(Path("cut.tif").read_bytes()[:4000])
    for name in ("hole.tif", "short.tif", "jpeg.tif", "cut.tif"):
        with pytest.raises(InputError, match="truncated, damaged"):
            segment(name)


def test_endless_files_are_refused():
    tifffile.imwrite("loop.tif", noise((150, 2, 2)), metadata=None)
    with tifffile.TiffFile("loop.tif") as tiff:
        target, last = tiff.pages[120].offset, tiff.pages[149].aspage()
    data = bytearray(Path("loop.tif").read_bytes())
    struct.pack_into("<I", data, last.offset + 2 + 12 * struct.unpack_from("<H", data, last.offset)[0], target)
    Path("loop.tif").write_bytes(data)
    with pytest.raises(InputError, match="loop"):
        segment("loop.tif")
    tifffile.imwrite("ome.tif", PLANE, ome=True)
    overwrite("ome.tif", "ImageDescription", lambda xml: xml.replace('SizeT="1"', 'SizeT="20000000"'))
    with pytest.raises(InputError, match="20,000,000 planes"):
        segment("ome.tif")


def test_ome_declares_its_depth():
    tifffile.imwrite("a.tif", PLANE.astype(np.uint16), ome=True, metadata={"SignificantBits": 12})
    assert segment("a.tif").data_range == 4095


def test_units_and_value_calibration_stay_but_not_on_labels(cli):
    header = "ImageJ=1.54f\nimages=5\nunit=µm\ncf=0\nc0=-32768.0\nc1=1.0\n"
    tifffile.imwrite("a.tif", VOLUME, description=header.encode(), metadata=None)
    assert cli("segment", "a.tif", "-o", "out.tif", "--labels", "labels.tif").err == ""
    with tifffile.TiffFile("out.tif") as image, tifffile.TiffFile("labels.tif") as labels:
        assert image.imagej_metadata.items() >= {"unit": "\\u00B5m", "c0": -32768, "slices": 5}.items()
        assert "c0" not in labels.imagej_metadata


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_geotiff_keeps_its_scale_and_its_mask(cli):
    items = '<Item name="STATISTICS_MEAN" sample="0">7</Item><Item name="SCALE" sample="0" role="scale">0.01</Item>'
    with tifffile.TiffWriter("a.tif") as tiff:
        tags = [PIXEL_SCALE, (42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>", True)]
        tiff.write(PLANE.astype(np.int16), extratags=tags, metadata=None)
        tiff.write(PLANE > 99, photometric="mask", subfiletype=4, metadata=None)
    cli("segment", "a.tif", "-o", "out.tif")
    with tifffile.TiffFile("out.tif") as written:
        kept = written.pages.first.tags.valueof(42112)
        assert ("0.01" in kept, "STATISTICS" in kept, written.pages[1].is_mask) == (True, False, True)
        np.testing.assert_array_equal(written.pages[1].asarray(), PLANE > 99)
    assert segment("out.tif").pixels == np.count_nonzero(PLANE > 99)
    with pytest.importorskip("rasterio").open("out.tif") as file:
        np.testing.assert_array_equal(file.read_masks(1) > 0, PLANE > 99)


@pytest.mark.parametrize("second", [np.moveaxis(VOLUME, 0, -1), PLANE], ids=["alike", "other"])
def test_pages_after_a_channels_last_series_are_reported(second):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(np.moveaxis(VOLUME, 0, -1), metadata={"axes": "YXC"})
        tiff.write(second, metadata={"axes": "YXC"[: second.ndim]})
    with pytest.warns(ThresholdWarning, match="only the first series"):
        assert segment("a.tif", channel=3).shape == PLANE.shape


@pytest.mark.parametrize(
    "command", [("segment", "in/a.tif"), ("compare", "in/a.tif", "--figures", "none"), ("batch", "in")]
)
def test_every_command_says_when_calibration_cannot_be_kept(command, cli):
    Path("in").mkdir()
    tifffile.imwrite("in/a.tif", noise((32, 48, 4)), ome=True, photometric="rgb", metadata={"PhysicalSizeX": 0.5})
    done = cli(*command)
    assert (done.status, done.err.count("only in its JSON description")) == (0, 1)
