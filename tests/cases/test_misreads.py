"""Files that say one thing and mean another, as ImageJ, Bio-Formats, tifffile and GDAL write them."""

import io
import logging
import warnings
from contextlib import suppress
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from affine import Affine
from PIL import Image, ImageFile
from skimage.filters import threshold_multiotsu as reference_multiotsu

from otsu_cbo import IGNORED, InputError, ThresholdWarning, find_thresholds, segment, segment_each, threshold_multiotsu
from otsu_cbo._files.reading import maps
from tests.support import CAMERA, Optional

rasterio = Optional("rasterio")
xarray = Optional("xarray")

DEEP = CAMERA.astype(np.uint16) * 16
SMALL = DEEP[::8, ::8][:, :60]
RAMP = np.arange(256, dtype=np.uint16) * 257
PLACE = Affine(10, 0, 500_000, 0, -10, 4_000_000)
pytestmark = pytest.mark.filterwarnings("ignore:.*(no geotransform|given matrix is equal to Affine.identity)")


def thresholds(image, levels=2, **options):
    return find_thresholds(image, levels, method="exact", **options).thresholds.tolist()


def green(entries):
    return np.array([np.zeros(entries), np.linspace(0, 65535, entries), np.zeros(entries)], np.uint16)


def write_gdal(path, bands, **profile):
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "crs": "EPSG:32633", "transform": PLACE} | profile
    with rasterio.open(path, "w", count=count, height=height, width=width, dtype=bands.dtype, **profile) as file:
        file.write(bands)


@pytest.mark.parametrize("image", [DEEP, CAMERA], ids=["16-bit", "8-bit"])
def test_an_ome_palette_is_for_display(image):
    stack, palette = np.array([image, image // 2]), green(256**image.itemsize)
    description = tifffile.OmeXml()
    description.addimage(image.dtype, stack.shape, (2, 1, 1, *image.shape, 1), axes="CYX")
    tifffile.imwrite(
        "a.tif", stack, photometric="palette", colormap=palette, description=str(description), metadata=None
    )
    parts = segment_each("a.tif", 2, per_channel=True)
    assert [part.thresholds.tolist() for part in parts] == [thresholds(plane) for plane in stack]
    assert thresholds(DEEP) == [1392, 2816]


def test_a_gdal_colour_ramp_is_for_display():
    write_gdal("a.tif", CAMERA[None])
    with rasterio.open("a.tif", "r+") as file:
        file.write_colormap(1, {value: (value, 0, 255 - value, 255) for value in range(256)})
    assert thresholds("a.tif") == thresholds(CAMERA)


def test_a_ramp_in_a_png_is_doubted_and_settled():
    picture = Image.fromarray(CAMERA)
    picture.putpalette((green(256).T >> 8).astype(np.uint8).tobytes())
    picture.save("a.png")
    with pytest.warns(ThresholdWarning, match='palette="indices"'):
        assert thresholds("a.png") == thresholds("a.png", palette="colours") != thresholds(CAMERA)
    assert thresholds("a.png", palette="indices") == thresholds(CAMERA)


def test_only_imagej_means_white_is_zero_for_display():
    tifffile.imwrite("imagej.tif", DEEP, photometric="miniswhite", description="ImageJ=1.53t\n", metadata=None)
    tifffile.imwrite("other.tif", DEEP, photometric="miniswhite")
    assert (thresholds("imagej.tif"), thresholds("other.tif")) == (thresholds(DEEP), thresholds(65535 - DEEP))


def write_as_colour(stack, **metadata):
    """As tifffile stores three or four planes unless it is told otherwise."""
    tifffile.imwrite("a.tif", stack, photometric="rgb", planarconfig="separate", metadata=metadata)


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("axes", ["ZYX", "TYX", "TZYX"])
def test_slices_tagged_as_colour_are_slices(count, axes):
    stack = np.array([SMALL // (number + 1) for number in range(count)])
    stack = np.array([stack, stack[::-1]]) if len(axes) == 4 else stack
    write_as_colour(stack, axes=axes)
    np.testing.assert_array_equal(segment("a.tif", 2).labels, segment(stack, 2).labels)


def test_channels_tagged_as_colour_are_channels():
    stack = np.array([SMALL // (number + 1) for number in range(4)])
    write_as_colour(stack, axes="CYX")
    assert [thresholds("a.tif", channel=number) for number in range(4)] == list(map(thresholds, stack))
    with pytest.raises(InputError, match="--channel"):
        segment("a.tif")


def test_planes_without_axes_are_colour_with_a_warning(cli):
    write_as_colour(np.array([SMALL] * 3))
    doubted = cli("segment", "a.tif", "--json").json
    assert (doubted["shape"], "--channel-axis none" in doubted["warnings"][0]) == ([64, 60], True)
    for axis, shape in (("none", [3, 64, 60]), ("0", [64, 60])):
        settled = cli("segment", "a.tif", "--channel-axis", axis, "--json").json
        assert (settled["shape"], settled["warnings"]) == (shape, [])


def test_a_fourth_band_that_is_not_alpha():
    infrared = np.where(CAMERA < 30, 0, CAMERA // 2).astype(np.uint8)
    write_gdal("a.tif", np.array([CAMERA] * 3 + [infrared]))
    with pytest.warns(ThresholdWarning, match='transparency="opaque"'):
        assert segment("a.tif").pixels == np.count_nonzero(infrared)
    assert thresholds("a.tif", channel=3) == thresholds(infrared)
    assert segment("a.tif", transparency="opaque").pixels == CAMERA.size
    assert len(segment_each("a.tif", per_channel=True, transparency="opaque")) == 4


def test_nodata_is_per_band():
    bands = np.array([DEEP] * 4, np.int16)
    bands[2, :100] = -9999
    write_gdal("a.tif", bands, nodata=-9999)
    seg = segment("a.tif", 2, channel=2)
    assert (seg.thresholds.tolist(), segment("a.tif", channel=1).pixels) == (thresholds(DEEP[100:]), DEEP.size)
    with rasterio.open(seg.save("out.tif")) as written:
        np.testing.assert_array_equal(written.read_masks(1) == 0, bands[2] == -9999)


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:4326", "+proj=laea +lat_0=12 +lon_0=34 +datum=WGS84 +units=m"])
@pytest.mark.parametrize(
    ("name", "profile"),
    [
        ("a.tif", {"profile": "BASELINE", "tfw": "YES"}),
        ("a.tif", {"profile": "BASELINE", "transform": Affine(8, 3, 100, 2, -9, 50)}),
        ("a.png", {"driver": "PNG", "worldfile": "YES", "transform": Affine(8, 3, 100, 2, -9, 50)}),
    ],
)
def test_georeferencing_beside_the_file_is_carried_over(cli, name, profile, crs):
    write_gdal(name, SMALL[None], crs=crs, **profile)
    with rasterio.open(name) as source, rasterio.open(cli("segment", name, "--json").json["output"]) as written:
        assert written.transform.almost_equals(source.transform)
        assert written.crs.to_dict() == source.crs.to_dict() != {}


def write_ome_set(describer):
    planes = np.array([SMALL // (number + 1) for number in range(5)])
    data = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1"><UUID FileName="z{z}.ome.tif">urn:uuid:{z}</UUID></TiffData>'
        for z in range(5)
    )
    sizes = 'SizeX="60" SizeY="64" SizeZ="5" SizeC="1" SizeT="1" DimensionOrder="XYZCT" Type="uint16"'
    whole = f'<Image ID="Image:0"><Pixels ID="Pixels:0" {sizes}>{data}</Pixels></Image>'
    document = '<?xml version="1.0"?><OME UUID="urn:uuid:{}">{}</OME>'.format
    Path("set.companion.ome").write_text(document("set", whole))
    for z, plane in enumerate(planes):
        body = whole if describer == f"z{z}.ome.tif" else f'<BinaryOnly MetadataFile="{describer}"/>'
        tifffile.imwrite(f"z{z}.ome.tif", plane, description=document(z, body), metadata=None)
    return planes


@pytest.mark.parametrize("describer", ["z0.ome.tif", "set.companion.ome"])
def test_any_member_opens_an_ome_set(describer):
    planes = write_ome_set(describer)
    seg = segment("z2.ome.tif", 2)
    np.testing.assert_array_equal(seg.labels, segment(planes, 2).labels)
    with pytest.raises(InputError, match="overwrite the input"):
        seg.save("z4.ome.tif")
    Path("z3.ome.tif").unlink()
    with pytest.raises(InputError, match="missing"):
        segment("z2.ome.tif")
    Path(describer).unlink()
    with pytest.warns(ThresholdWarning, match="read alone"):
        segment("z2.ome.tif")


def test_a_cut_tiff_is_refused_with_logging_off(monkeypatch):
    monkeypatch.setattr(logging.getLogger("tifffile"), "disabled", True)
    pages = [Image.fromarray(CAMERA[::8, ::8])] * 6
    pages[0].save("a.tif", save_all=True, append_images=pages[1:])
    with tifffile.TiffFile("a.tif") as tiff:
        fourth = tiff.pages[3].offset
    for length in (fourth, fourth + 1, fourth + 20):
        Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:length])
        with pytest.raises(InputError, match="truncated"):
            segment("cut.tif")


@pytest.mark.parametrize("kind", ["JPEG", "BMP", "GIF", "PNG", "WEBP"])
def test_half_a_file_is_refused_whatever_pillow_is_told(monkeypatch, kind):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", True)
    Image.fromarray(CAMERA).save(whole := io.BytesIO(), kind)
    Path("cut").write_bytes(whole.getvalue()[: whole.tell() // 2])
    with pytest.raises(InputError, match="truncated"):
        segment("cut")
    assert ImageFile.LOAD_TRUNCATED_IMAGES


@pytest.mark.parametrize(("kind", "frames"), [("JPEG", 1), ("GIF", 1), ("GIF", 2), ("PNG", 2)])
def test_damage_is_judged_alike_whatever_pillow_is_told(monkeypatch, kind, frames):
    first, second = (Image.fromarray(part) for part in (CAMERA[::16, ::16], CAMERA[::-16, ::16]))
    first.save(whole := io.BytesIO(), kind, **{"save_all": True, "append_images": [second]} if frames > 1 else {})

    def outcome(forgiving):
        monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", forgiving)
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            return segment("file", 1, method="exact", max_pixels=10_000).labels.tobytes()
        return "refused"

    Path("file").write_bytes(data := whole.getvalue())
    assert outcome(True) == outcome(False) != "refused"
    outcomes = []
    for place in range(20, len(data), len(data) // 40):
        Path("file").write_bytes(data[:place] + b"\xff\xc4" + data[place + 2 :])
        outcomes.append(outcome(False))
        assert outcome(True) == outcomes[-1], place
    assert "refused" in outcomes


@pytest.mark.parametrize("wrap", [np.asarray, lambda array: da.from_array(array, 200)], ids=["numpy", "dask"])
def test_xarray(wrap):
    assert thresholds(xarray.DataArray(wrap(DEEP))) == [1392, 2816]
    for name, count in (("band", 2), ("c", 4)):
        bands = xarray.DataArray(wrap(np.array([DEEP * 0] * (count - 1) + [DEEP])), dims=(name, "y", "x"))
        assert thresholds(bands, channel=count - 1) == [1392, 2816]
    named, mask = xarray.DataArray(wrap(DEEP), dims=("y", "x")), xarray.DataArray(wrap(DEEP.T > 999), dims=("x", "y"))
    assert thresholds(named, mask=mask) == thresholds(DEEP[DEEP > 999])


@pytest.mark.parametrize("compress", ["lerc", "lerc_deflate", "lerc_zstd"])
@pytest.mark.parametrize("layout", [{}, {"interleave": "band"}, {"tiled": True, "blockxsize": 48, "blockysize": 48}])
def test_lerc_is_read_as_rasterio_reads_it(compress, layout):
    colour = np.array([SMALL // 16, SMALL // 20, SMALL // 30, np.where(SMALL > 999, 255, 0)], np.uint8)
    colour[3, :48] = 255
    floats = np.array([SMALL / 7, SMALL / 9, SMALL / 11], np.float32)
    floats[0, :10] = floats[:, -5:] = np.nan
    for bands, profile in ((colour, {}), (floats, {"nodata": np.nan})):
        write_gdal("a.tif", bands, compress=compress, **layout, **profile)
        with rasterio.open("a.tif") as file:
            expected = file.read(masked=True)
        for channel in range(3):
            ours = segment("a.tif", 2, channel=channel)
            np.testing.assert_array_equal(ours.labels == IGNORED, expected.mask[channel])
            np.testing.assert_array_equal(ours.labels, segment(expected[channel], 2).labels)


def test_imagejs_signed_values_are_also_shown_as_imagej_shows_them(cli):
    units = DEEP.astype(np.int16) // 2 - 1000
    header = {"cf": 0, "c0": -32768.0, "c1": 1.0, "vunit": "HU"}
    for stored in ((units.astype(int) + 32768).astype(np.uint16), units):
        tifffile.imwrite("a.tif", stored, imagej=True, metadata=header)
        result = cli("segment", "a.tif", "-l", 2, "--json").json
        assert (result["thresholds"], result["thresholds_calibrated"]) == (thresholds(stored), thresholds(units))
    assert "Calibrated  {} {}".format(*thresholds(units)) in cli("segment", "a.tif", "-l", 2).out


def test_gdals_scale_is_that_of_the_chosen_band():
    write_gdal("a.tif", np.array([SMALL, SMALL]))
    with rasterio.open("a.tif", "r+") as file:
        file.scales, file.offsets = (1, 0.5), (0, -20)
    found = find_thresholds("a.tif", 2, channel=1)
    np.testing.assert_array_equal(found.thresholds_calibrated, found.thresholds * 0.5 - 20)
    assert find_thresholds(SMALL).thresholds_calibrated is None


def test_each_written_band_keeps_its_own_scale():
    write_gdal("a.tif", np.array([SMALL, SMALL]))
    with rasterio.open("a.tif", "r+") as file:
        file.scales, file.offsets, file.units = (3, 0.5), (0, -20), ("m", "K")
    with rasterio.open(segment("a.tif", channel=1).save("one.tif")) as file:
        assert (file.scales, file.offsets, file.units) == ((0.5,), (-20,), ("K",))
    with rasterio.open(segment_each("a.tif", per_channel=True).save("each.tif")) as file:
        assert (file.scales, file.offsets, file.units) == ((3, 0.5), (0, -20), ("m", "K"))
    with rasterio.open(segment("a.tif", channel=1).save("labels.tif", "labels")) as file:
        assert file.scales == (1,)


def test_multiotsu_takes_what_scikit_image_takes():
    for arguments in ({"hist": np.histogram(CAMERA, 64)}, {"image": CAMERA, "nbins": None}):
        np.testing.assert_array_equal(threshold_multiotsu(**arguments), reference_multiotsu(**arguments))
    with pytest.warns(UserWarning, match="grayscale"):
        threshold_multiotsu(np.dstack([CAMERA] * 3))


@pytest.mark.parametrize("axes", ["CZYX", "CTYX", "TCZYX"])
@pytest.mark.parametrize("slices", [3, 4])
def test_channels_of_slices_that_are_tagged_as_colour(axes, slices):
    volume = np.array([SMALL + number for number in range(slices)])
    volume = np.array([volume, volume + 9]) if len(axes) == 5 else volume
    tifffile.imwrite(
        "a.tif",
        np.stack([volume, volume // 2], axes.index("C")),
        photometric="rgb",
        planarconfig="separate",
        metadata={"axes": axes},
    )
    for channel, part in enumerate(segment_each("a.tif", 2, per_channel=True)):
        np.testing.assert_array_equal(part.image, segment(volume // (channel + 1), 2, channel_axis=None).image)
    assert channel == 1


def test_each_ome_image_has_its_own_pixel_size():
    with tifffile.TiffWriter("a.ome.tif") as tiff:
        for size in (2.0, 0.1):
            tiff.write(SMALL, metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})
    assert [segment("a.ome.tif", series=number).spacing for number in (0, 1)] == [(2, 2), (0.1, 0.1)]
    assert segment(segment("a.ome.tif", series=1).save("out.tif")).spacing == (0.1, 0.1)
    with pytest.warns(ThresholdWarning, match="2 images of one size are stacked.*series="):
        assert segment("a.ome.tif").shape == (2, *SMALL.shape)


@pytest.mark.parametrize("system", ["EPSG:32633", "EPSG:2154"])
def test_a_jpeg_2000_map_keeps_its_place(system):
    write_gdal("a.jp2", SMALL[None], driver="JP2OpenJPEG", crs=system, reversible=True, quality=100)
    seg = segment("a.jp2", 2)
    assert (seg.spacing, seg.unit) == ((10, 10), "m")
    with rasterio.open(seg.save("out.tif", "labels")) as file:
        assert (file.transform, file.crs.to_string()) == (PLACE, system)
    write_gdal("b.jp2", SMALL[None], driver="JP2OpenJPEG", crs=system, GeoJP2=False)
    with pytest.warns(ThresholdWarning, match="GML"):
        segment("b.jp2", 2)


def test_the_projections_taken_for_metric_are_so():
    with rasterio.Env():
        codes = maps.METRIC_SYSTEMS
        assert {rasterio.CRS.from_epsg(code).linear_units for code in codes} == {"metre"}


def test_a_mask_from_elsewhere_on_the_map():
    write_gdal("a.tif", SMALL[None])
    write_gdal("mask.tif", mask := (SMALL[None] > 999).astype(np.uint8))
    with rasterio.open("mask.tif", "r+") as file:
        file.update_tags(AREA_OR_POINT="Point")
        file.transform = PLACE
    assert segment("a.tif", mask="mask.tif").pixels == mask.sum()
    write_gdal("mask.tif", mask, transform=Affine(10, 0, 500_010, 0, -10, 4_000_000))
    with pytest.warns(ThresholdWarning, match="elsewhere on the map"):
        segment("a.tif", mask="mask.tif", invert_mask=True)


def test_notes_left_beside_an_earlier_output_are_named():
    write_gdal("a.tif", SMALL[None])
    Path("out.tif.aux.xml").write_text("<PAMDataset/>")
    with pytest.warns(ThresholdWarning, match="out.tif.aux.xml"):
        segment("a.tif").save("out.tif")


def test_an_xarray_as_rioxarray_gives_it_and_one_with_time_last():
    scene = xarray.DataArray(np.where(SMALL > 99, SMALL, 9999)[None], dims=("band", "y", "x"), attrs={"nodata": 9999})
    assert thresholds(scene, mask=scene > 200) == thresholds(SMALL[SMALL > 200])
    cube = xarray.DataArray(np.dstack([SMALL] * 5), dims=("lat", "lon", "time"))
    with pytest.raises(InputError, match="put time first"):
        segment_each(cube, per_frame=True)
    with pytest.raises(InputError, match="put time first"):
        segment(cube, smooth=1)
    assert len(segment_each(cube.transpose("time", ...), per_frame=True)) == 5
