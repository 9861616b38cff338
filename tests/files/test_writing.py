import errno
import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from otsu_cbo import segment, segment_each
from tests.support import LAKE, noise, pixels

GREY, VOLUME = noise((20, 30)), noise((6, 20, 30), np.uint16, 4000)
GEO_TAGS = [
    (33550, "d", 3, (30.0, 30.0, 0.0), True),
    (33922, "d", 6, (0.0, 0.0, 0.0, 5e5, 4e6, 0.0), True),
    (34735, "H", 12, (1, 1, 0, 2, 1026, 34737, 7, 0, 3072, 0, 1, 32618), True),
    (34737, "s", 0, "UTM 18|", True),
]


def files():
    return sorted(str(path) for path in Path().rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("array", "suffix"),
    [(GREY, ".png"), (VOLUME[0], ".png"), (VOLUME, ".tif"), (GREY / 3, ".tif"), (GREY.astype(np.int16), ".tif")],
)
def test_default_format_holds_the_result(array, suffix, cli):
    np.save("in.npy", array)
    output = cli("segment", "in.npy", "--json").json["output"]
    assert Path(output) == Path(f"outputs/in_cbo_5{suffix}")
    written = pixels(output) if suffix == ".png" else tifffile.imread(output)
    np.testing.assert_array_equal(written, segment(array).image, strict=True)


@pytest.mark.parametrize(
    "array", [GREY[0], noise((5, 8, 3)), noise((3, 8, 9)), noise((1, 8, 1)), GREY.astype(np.longdouble)]
)
def test_odd_shapes_and_types_come_back_whole(array, cli):
    np.save("in.npy", array)
    output = cli("segment", "in.npy", "--channel-axis", "none", "--json").json["output"]
    written = np.load(output) if output.endswith("npy") else tifffile.imread(output)
    np.testing.assert_array_equal(written, segment(array, channel_axis=None).image, strict=True)


@pytest.mark.parametrize("suffix", [".bmp", ".webp", ".pgm", ".TIFF"])
def test_other_lossless_formats(suffix, cli):
    np.save("in.npy", GREY)
    assert cli("segment", "in.npy", "-o", f"out{suffix}").err == ""
    np.testing.assert_array_equal(pixels(f"out{suffix}", "L"), segment(GREY).image)


def test_lossy_formats_are_refused_or_warned_of(cli):
    np.save("deep.npy", VOLUME[0])
    np.save("volume.npy", VOLUME)
    assert cli("segment", "deep.npy", "-o", "out.jpg").refused(1, "uint16", "use .png")
    assert cli("segment", "volume.npy", "-o", "out.png").refused(1, "shape", "use .tif")
    assert cli("segment", "deep.npy", "--labels", "labels.jpg").refused(1, "labels")
    assert cli("segment", "deep.npy", "-o", "out.xyz").refused(2, ".png")
    assert files() == ["deep.npy", "volume.npy"]
    lossy = cli("segment", LAKE, "-o", "out.jpg")
    assert lossy.status == 0
    assert "warning: JPEG is lossy" in lossy.err


def test_label_png_is_visible_and_keeps_its_indices(cli):
    np.save("in.npy", GREY)
    cli("segment", "in.npy", "--ignore-value", GREY[0, 0], "--labels", "labels.png")
    np.testing.assert_array_equal(pixels("labels.png"), segment(GREY, ignore_value=int(GREY[0, 0])).labels)
    assert len(np.unique(pixels("labels.png", "RGB").reshape(-1, 3), axis=0)) == 7
    assert np.ptp(pixels("labels.png", "L")) > 200


@pytest.mark.parametrize("grey", [GREY, VOLUME[0]], ids=["8-bit", "16-bit"])
@pytest.mark.filterwarnings("ignore:the mask has")
def test_transparency_stays(grey, cli):
    alpha = noise(grey.shape, grey.dtype, 3) * 100
    Path("in.png").write_bytes(imagecodecs.png_encode(np.dstack([grey, alpha])))
    expected = np.dstack([segment(grey, mask=alpha).image, alpha])
    np.testing.assert_array_equal(imagecodecs.imread(cli("segment", "in.png", "--json").json["output"]), expected)
    cli("segment", "in.png", "-o", "out.tif")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)
    assert segment("out.tif").pixels == np.count_nonzero(alpha)
    assert cli("segment", "in.png", "-o", "out.bmp").refused(1, "transparent")


def test_georeferencing_and_nodata_stay(cli):
    tifffile.imwrite("in.tif", GREY, extratags=[*GEO_TAGS, (42113, "s", 0, str(GREY[0, 0]), True)])
    output = cli("segment", "in.tif", "--labels", "labels.tif", "--json").json["output"]
    holes = GREY[0, 0] == GREY
    for name, nodata in ((output, GREY[0, 0]), ("labels.tif", 255)):
        with tifffile.TiffFile(name) as written, tifffile.TiffFile("in.tif") as original:
            assert written.geotiff_metadata == original.geotiff_metadata
            assert written.pages.first.nodata == nodata
            np.testing.assert_array_equal(written.asarray() == nodata, holes)
    assert "georeferencing" in cli("segment", "in.tif", "-o", "out.png").err
    np.testing.assert_array_equal(pixels("out.png")[..., 1] == 0, holes)


def test_a_class_is_never_painted_as_nodata(cli):
    tifffile.imwrite("in.tif", np.array([[-1, 1, 0, 90]], np.int16), extratags=[(42113, "s", 0, "0", True)])
    result = cli("segment", "in.tif", "--levels", 1, "--json").json
    assert tifffile.imread(result["output"]).tolist() == [[1, 1, 0, 90]]
    assert "nodata" in result["warnings"][0]


@pytest.mark.parametrize("options", [("--channel", 1), ("--per-channel",)], ids=str)
def test_imagej_and_ome_calibration_stays(options, cli):
    samples = VOLUME.reshape(3, 2, 20, 30)
    expected = segment_each(samples, per_channel=True, channel_axis=1).image
    expected = np.moveaxis(expected, -1, 1) if len(options) == 1 else expected[..., 1]
    calibration = {"spacing": 2.5, "unit": "um"}
    tifffile.imwrite("ij.tif", samples, imagej=True, resolution=(4, 5), metadata={"axes": "ZCYX", **calibration})
    with tifffile.TiffFile(cli("segment", "ij.tif", *options, "--json").json["output"]) as written:
        assert written.imagej_metadata.items() >= {"slices": 3, **calibration}.items()
        assert written.pages.first.resolution == (4, 5)
        np.testing.assert_array_equal(written.asarray(), expected)
    sizes = {"PhysicalSizeX": 0.25, "PhysicalSizeXUnit": "µm", "PhysicalSizeZ": 2.5}
    tifffile.imwrite("ome.tif", samples, ome=True, metadata={"axes": "ZCYX", **sizes})
    with tifffile.TiffFile(cli("segment", "ome.tif", *options, "--json").json["output"]) as written:
        assert (
            tifffile.xml2dict(written.ome_metadata)["OME"]["Image"]["Pixels"].items() >= {"SizeZ": 3, **sizes}.items()
        )
        np.testing.assert_array_equal(written.asarray(), expected)


def test_resolution_passes_between_png_and_tiff(cli):
    Image.fromarray(GREY).save("in.tif", dpi=(300, 600))
    cli("segment", "in.tif", "-o", "out.png")
    cli("segment", "out.png", "-o", "out.tif")
    with Image.open("out.tif") as written:
        assert written.info["dpi"] == pytest.approx((300, 600), abs=0.02)


def test_per_channel_writes_colour_and_per_slice_a_volume(cli):
    output = cli("segment", LAKE, "--per-channel", "--labels", "labels.tif", "--json").json["output"]
    expected = segment_each(LAKE, per_channel=True)
    np.testing.assert_array_equal(pixels(output), expected.image)
    np.testing.assert_array_equal(tifffile.imread("labels.tif"), expected.labels)
    tifffile.imwrite("in.tif", VOLUME)
    output = cli("segment", "in.tif", "--per-slice", "--json").json["output"]
    np.testing.assert_array_equal(tifffile.imread(output), [segment(plane).image for plane in VOLUME])


@pytest.mark.parametrize("option", ["-o", "--labels", "--plot"])
@pytest.mark.parametrize("target", ["in.png", "mask.png", "soft.png", "hard.png", "link/in.png"])
def test_no_input_is_overwritten(option, target, cli):
    for name in ("in.png", "mask.png"):
        Image.fromarray(GREY).save(name)
    Path("soft.png").symlink_to("in.png")
    Path("hard.png").hardlink_to("mask.png")
    Path("link").symlink_to(".")
    assert cli("segment", "in.png", "--mask", "mask.png", option, target).refused(1, "overwrite the input")
    np.testing.assert_array_equal(pixels(target), GREY)


def test_unwritable_outputs(cli):
    Path("file").touch()
    Path("folder.png").mkdir()
    os.mkfifo("pipe.png")
    assert cli("segment", LAKE, "-o", "file/out.png").refused(1, "cannot write", "not a folder")
    assert cli("segment", LAKE, "-o", "folder.png").refused(1, "a folder")
    assert cli("segment", LAKE, "-o", "pipe.png").refused(1, "not a regular file")
    assert cli("segment", LAKE, "-o", "a.png", "--labels", "./a.png").refused(1, "two outputs")


def test_a_full_disk_leaves_everything_as_it_was(cli, monkeypatch):
    def fail_midway(_, file, *args, **options):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("out.tif").write_bytes(b"earlier result")
    monkeypatch.setattr(Image.Image, "save", fail_midway)
    assert cli("segment", LAKE, "-o", "out.tif", "--labels", "labels.png").refused(1, "labels.png", "no space")
    assert (files(), Path("out.tif").read_bytes()) == (["out.tif"], b"earlier result")
