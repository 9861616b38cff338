"""A size is the object's true one, or there is none and a warning says why."""

import sys
from pathlib import Path

import mrcfile
import ngff_zarr
import nibabel
import nrrd
import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from rasterio.transform import Affine

from otsu_cbo import InputError, batch, segment
from tests.support import CAMERA
from tests.volumes import made

pytestmark = pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
PLANE = CAMERA[:400:8, :500:5]
VOLUME = np.array([PLANE, PLANE[::-1], PLANE // 2, PLANE, PLANE])


def total(source, **options):
    result = segment(source, 1, method="exact", **options)
    sizes = [row["size"] for row in result.measurements]
    return (None if None in sizes else sum(sizes)), result.measurements[0]["size_unit"], " ".join(result.warnings)


def write_map(system, longitude, latitude, step=20, image=PLANE, **profile):
    """Returns the area on the ellipsoid, by PROJ's geodesics."""
    plane_system = system.partition("+")[0] or system
    left, top = pyproj.Transformer.from_crs(4326, plane_system, always_xy=True).transform(longitude, latitude)
    place = Affine(step, 0, left, 0, -step, top)
    height, width = image.shape
    with rasterio.open("a.tif", "w", "GTiff", width, height, 1, system, place, "uint8", **profile) as file:
        file.write(image, 1)
    columns, rows = np.array([0, width, width, 0]), np.array([0, 0, height, height])
    corners = pyproj.Transformer.from_crs(plane_system, 4326, always_xy=True).transform(
        left + step * columns, top - step * rows
    )
    return abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*corners)[0])


@pytest.mark.parametrize(
    ("system", "longitude", "latitude"),
    [
        ("EPSG:3857", 10, 60),
        ("EPSG:3395", 10, -45),
        ("EPSG:3413", -45, 88),
        ("EPSG:4087", 30, 50),
        ("EPSG:32633", 30, 10),
        ("+proj=merc +lon_0=3 +lat_ts=20 +datum=WGS84 +units=m", 10, 60),
    ],
)
def test_a_stretched_map_gives_the_area_on_the_ground(system, longitude, latitude):
    area = write_map(system, longitude, latitude)
    assert abs(area / 2e6 - 1) > 0.01
    assert total("a.tif") == (pytest.approx(area, rel=1e-3), "m^2", "")
    assert total(segment("a.tif", 1).save("labels.tif", "labels"))[0] == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize(
    ("system", "longitude", "latitude", "unit"),
    [
        ("EPSG:3005", -123, 50, "m^2"),
        ("EPSG:6339+5703", -122, 45, "m^2"),
        ("EPSG:3111", 145, -37, "m^2"),
        ("EPSG:2263", -74, 40.7, "US survey ft^2"),
        ("+proj=sinu +R=6371007.181 +units=m", 40, 50, "m^2"),
    ],
)
def test_a_map_that_keeps_areas_gives_them_as_gis_programs_do(system, longitude, latitude, unit, version):
    write_map(system, longitude, latitude, geotiff_version=version)
    assert total("a.tif") == (2e6, unit, "")


def test_a_map_whose_pixels_differ_in_area_gets_no_size(monkeypatch):
    for system, step, cause in (("EPSG:3857", 20_000, "varies by"), ("EPSG:4326", 0.01, "degrees")):
        write_map(system, 10, 60, step)
        size, _, warning = total("a.tif")
        assert (size, cause in warning, "spacing=" in warning) == (None, True, True)
    assert total("a.tif", spacing=2, unit="m") == (20_000, "m^2", "")
    write_map("EPSG:3857", 10, 60)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    size, _, warning = total("a.tif")
    assert (size, "otsu-cbo[geo]" in warning) == (None, True)


@pytest.mark.parametrize(("version", "warns"), [("1.54f", False), ("1.11a", True)])
def test_imagej_leaves_out_a_slice_spacing_of_one(version, warns):
    header = f"ImageJ={version}\nimages=5\nslices=5\nunit=um\n"
    tifffile.imwrite("a.tif", VOLUME, description=header, resolution=(2, 2), metadata=None)
    size, unit, warning = total("a.tif")
    assert (size, unit, "spacing=" in warning) == (VOLUME.size / 4, "micrometer^3", warns)


@pytest.mark.parametrize(
    ("tags", "step", "warns"),
    [
        ({"EstimatedRadiographicMagnificationFactor": 1.5}, 0.2 / 1.5, False),
        ({"DistanceSourceToDetector": 1000, "DistanceSourceToPatient": 800, "PixelSpacing": [0.2, 0.2]}, 0.16, False),
        ({"PixelSpacing": [0.18, 0.18], "EstimatedRadiographicMagnificationFactor": 1.5}, 0.18, False),
        ({"PixelSpacing": [0.2, 0.2]}, 0.2, True),
        ({}, 0.2, True),
    ],
)
def test_an_x_ray_is_magnified(tags, step, warns):
    made.dicom_slice(PLANE, Modality="DX", ImagerPixelSpacing=[0.2, 0.2], **tags).save_as(
        "a.dcm", enforce_file_format=True
    )
    size, _, warning = total("a.dcm")
    assert (size, "detector's" in warning) == (pytest.approx(PLANE.size * step**2), warns)


def test_frames_of_unlike_pixels_get_no_size():
    made.enhanced("a.dcm", VOLUME, lambda number: {"PixelMeasuresSequence": {"PixelSpacing": [1, 1 + number]}})
    size, _, warning = total("a.dcm")
    assert (size, "differ in size" in warning) == (None, True)


def test_mrc_cells_and_stacks():
    with mrcfile.new("a.mrc", VOLUME.astype(np.float32)) as file:
        file.voxel_size = 2
        file.header.cellb.gamma = 120
    assert total("a.mrc")[:2] == (pytest.approx(8 * VOLUME.size * np.sin(np.radians(120))), "angstrom^3")
    assert total(segment("a.mrc", 1).save("l.nrrd", "labels"))[0] == pytest.approx(total("a.mrc")[0], rel=1e-5)
    with mrcfile.new("b.mrc", VOLUME.astype(np.float32)) as file:
        file.set_image_stack()
        file.voxel_size = 2
    assert total("b.mrc")[:2] == (4 * VOLUME.size, "angstrom^2")


def test_sheared_or_contradictory_voxels():
    sheared = np.array([[2, 1, 0, 0], [0, 3, 0, 0], [0, 0, 4, 0], [0, 0, 0, 1.0]])
    image = nibabel.Nifti1Image(VOLUME.T, sheared)
    image.header.set_xyzt_units("mm")
    image.to_filename("a.nii")
    assert total("a.nii")[0] == pytest.approx(VOLUME.size * np.linalg.det(sheared), rel=1e-5)
    header = {"space dimension": 3, "space directions": np.eye(3), "space units": ["mm", "mm", "cm"]}
    nrrd.write("a.nrrd", VOLUME.T, header)
    assert total("a.nrrd")[:2] == (10 * VOLUME.size, "mm^3")


def fei(path, image, **sections):
    sections = {"Scan": {"PixelWidth": 5e-7, "PixelHeight": 2.5e-7}} | sections
    text = "".join(f"[{name}]\r\n" + "".join(f"{k}={v}\r\n" for k, v in own.items()) for name, own in sections.items())
    tifffile.imwrite(path, image, extratags=[(34682, "s", 0, text, True)], metadata=None)


@pytest.mark.parametrize("scan", [{}, {"Image": {"ResolutionX": 100, "ResolutionY": 50}}])
def test_feis_bar_of_text_is_ignored(cli, scan):
    Path("stack").mkdir()
    for name in ("a.tif", "stack/1.tif", "stack/2.tif"):
        fei(name, np.pad(PLANE, [(0, 36), (0, 0)]), PrivateFei={"DatabarHeight": 36}, **scan)
    assert segment("a.tif", 2).classes == segment(PLANE, 2).classes
    assert segment("stack", 1, smooth=1).pixels == 2 * PLANE.size
    assert total("a.tif") == (PLANE.size / 8, "micrometer^2", "")
    assert total(cli("segment", "a.tif", "--json").json["output"])[0] == 86 * 100 / 8


def test_a_cropped_or_resized_fei_picture():
    fei("a.tif", PLANE, PrivateFei={"DatabarHeight": 6}, Image={"ResolutionX": 100, "ResolutionY": 50})
    assert segment("a.tif", 1).pixels == PLANE.size
    fei("a.tif", PLANE, Image={"ResolutionX": 200, "ResolutionY": 100})
    assert "resized" in total("a.tif")[2]


@pytest.mark.parametrize(
    ("lines", "step"),
    [
        ("AP_IMAGE_PIXEL_SIZE|Image Pixel Size = 25.0 nm|AP_PIXEL_SIZE|Pixel Size = 2.4 nm", 0.025),
        ("AP_PIXEL_SIZE|Pixel Size = 1.5 \N{MICRO SIGN}m|DP_IMAGE_STORE|Store resolution = 100 * 50", 1.5 * 10.24),
    ],
)
def test_zeiss(lines, step):
    text = f"0|{lines}|".replace("|", "\r\n").encode("cp1252")
    tifffile.imwrite("a.tif", PLANE, extratags=[(34118, "s", 0, text, True)], metadata=None)
    assert total("a.tif") == (pytest.approx(PLANE.size * step**2), "micrometer^2", "")


def write_slide(path):
    colour = np.stack([CAMERA[:500, :450]] * 3, axis=-1)
    options = {"metadata": None, "photometric": "rgb", "description": "Aperio Image Library v12\r\n450x500|MPP = 0.5"}
    with tifffile.TiffWriter(path) as tiff:
        for step, tile in ((1, (128, 128)), (10, None), (4, (128, 128))):
            tiff.write(colour[::step, ::step], tile=tile, compression="jpeg", **options)
        tiff.write(colour[:30, :30], subfiletype=1, **options)


def test_a_slide_has_one_area_at_every_level_and_a_limit_for_the_one_chosen(cli):
    Path("in").mkdir()
    write_slide("in/a.svs")
    area = (pytest.approx(500 * 450 / 4), "micrometer^2", "")
    assert total("in/a.svs") == area
    for smaller in ({"resolution": 1}, {"series": 1}):
        assert total("in/a.svs", max_pixels=20_000, **smaller) == area
    assert total(segment("in/a.svs", 1, resolution=1).save("l.tif", "labels"))[0] == area[0]
    assert segment("in/a.svs", 1, resolution=1, mask="l.tif").shape == (125, 113)
    assert cli("segment", "in/a.svs", "--max-pixels=20000").refused(1, "--resolution")
    assert cli("segment", "in/a.svs", "--resolution=2").refused(1, "2 levels", "125 x 113")
    assert [row["pixels"] for row in batch("in", method="exact", resolution=1, jobs=1)] == [125 * 113]


def test_a_level_of_an_ome_pyramid():
    stack = np.array([CAMERA[:301], CAMERA[100:401]])
    sizes = {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 3}
    with tifffile.TiffWriter("a.ome.tif") as tiff:
        tiff.write(stack, subifds=2, tile=(64, 64), metadata=sizes)
        for step in (2, 4):
            tiff.write(stack[:, ::step, ::step], subfiletype=1, tile=(64, 64))
    result = segment("a.ome.tif", 2, resolution=2)
    np.testing.assert_array_equal(result.labels, segment(stack[:, ::4, ::4], 2).labels)
    for source, level in (("a.ome.tif", 0), ("a.ome.tif", 1), (result.save("l.tif", "labels"), 0)):
        assert total(source, resolution=level)[:2] == (pytest.approx(stack.size * 0.375), "micrometer^3")


@pytest.mark.parametrize("masked", [False, True])
def test_an_overview_lies_where_gdal_has_it(masked):
    write_map("EPSG:32633", 15, 50, image=CAMERA[:301], nodata=None if masked else 200, tiled=True)
    with rasterio.open("a.tif", "r+") as file:
        if masked:
            file.write_mask(CAMERA[:301] > 30)
        file.build_overviews([2, 16])
    for level in (1, 2):
        result = segment("a.tif", 1, resolution=level)
        with (
            rasterio.open("a.tif", overview_level=level - 1) as own,
            rasterio.open(result.save("l.tif", "labels")) as out,
        ):
            assert (out.shape, out.crs, out.transform.almost_equals(own.transform)) == (own.shape, own.crs, True)
            assert result.pixels == np.count_nonzero(own.read_masks(1)) < own.width * own.height
            assert result.spacing == pytest.approx(own.res[::-1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", ["0.4", "0.5", "0.6"])
def test_each_level_of_a_store_is_what_ngff_zarr_reads(version):
    values = np.array([[CAMERA[:300]] * 4, [CAMERA[200:500]] * 4])
    units = dict.fromkeys("zyx", "micrometer")
    image = ngff_zarr.to_ngff_image(
        values, "czyx", {"z": 2, "y": 0.5, "x": 0.25}, {"z": 1, "y": 2, "x": 3}, axes_units=units
    )
    ngff_zarr.to_ngff_zarr("a.zarr", ngff_zarr.to_multiscales(image, [2]), version=version)
    for level, theirs in enumerate(ngff_zarr.from_ngff_zarr("a.zarr").images):
        result = segment("a.zarr", 2, channel=1, resolution=level)
        np.testing.assert_array_equal(result.labels, segment(theirs.data[1].compute(), 2, channel_axis=None).labels)
        assert result.spacing == tuple(theirs.scale[axis] for axis in "zyx")
        written = ngff_zarr.from_ngff_zarr(str(result.save("l.zarr", "labels"))).images[0]
        assert [written.translation[axis] for axis in "zyx"] == [theirs.translation[axis] for axis in "zyx"]


def test_what_is_no_pyramid_has_no_levels():
    tifffile.imwrite("a.tif", PLANE)
    np.save("a.npy", PLANE)
    for source in ("a.tif", "a.npy", PLANE):
        with pytest.raises(InputError, match="resolution"):
            segment(source, resolution=1)


def test_half_a_calibration_is_named_in_the_report(cli):
    nrrd.write("a.nrrd", VOLUME.T, {"spacings": [1, 2, 3]})
    assert "no unit; give --unit" in cli("segment", "a.nrrd").out
    np.save("a.npy", VOLUME)
    assert "give --spacing Z,Y,X" in cli("segment", "a.npy", "--spacing=1,1", "--unit=mm").out
