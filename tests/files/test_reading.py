"""Each file must give the same result as the array it was made from."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from otsu_cbo import Histogram, InputError, ThresholdWarning, segment, segment_each
from otsu_cbo._files.reading import npy, opening
from otsu_cbo._pixels import raster
from tests.support import LAKE, noise, pixels

GREY, DEEP = noise((33, 47)), noise((33, 47), np.uint16, 65536)
RGB, DEEP_RGB = pixels(LAKE)[::13, ::16].copy(), noise((33, 47, 3), np.uint16, 65536)
VOLUME = noise((6, 20, 30), np.uint16, 4000)


def assert_reads_as(path, array, mask=None, **options):
    ours, expected = segment(path, 1, **options), segment(array, 1, mask=mask, **options)
    np.testing.assert_array_equal(ours.labels, expected.labels)
    np.testing.assert_array_equal(ours.image, expected.image, strict=True)
    assert ours.classes == expected.classes
    return ours


@pytest.mark.parametrize("samples", [GREY, DEEP, RGB, DEEP_RGB], ids=["grey", "grey16", "rgb", "rgb16"])
@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.filterwarnings("ignore:the mask has")
def test_png_by_content_whatever_the_suffix(samples, alpha):
    opacity = noise(samples.shape[:2], samples.dtype, 3)
    Path("picture.jpg").write_bytes(imagecodecs.png_encode(np.dstack([samples, opacity]) if alpha else samples))
    assert_reads_as("picture.jpg", samples, opacity if alpha else None)


def test_two_bit_png_with_a_transparent_value():
    def chunk(name, body):
        return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 4, 1, 2, 0, 0, 0, 0)) + chunk(b"gAMA", struct.pack(">I", 20000))
    body = chunk(b"tRNS", b"\0\1") + chunk(b"IDAT", zlib.compress(bytes([0, 0b00011011]))) + chunk(b"IEND", b"")
    Path("two.png").write_bytes(b"\x89PNG\r\n\x1a\n" + header + body)
    assert_reads_as("two.png", np.array([[0, 85, 170, 255]], np.uint8), [[1, 0, 1, 1]])


@pytest.mark.parametrize(
    ("name", "mode", "options"),
    [
        ("a.jpg", "L", {}),
        ("a.jpg", "RGB", {"progressive": True}),
        ("a.jpg", "CMYK", {}),
        ("a.mpo", "RGB", {"save_all": True, "append_images": [Image.new("RGB", (48, 34))]}),
        ("a.webp", "RGB", {}),
        ("a.gif", "P", {}),
        ("a.bmp", "P", {}),
        ("a.bmp", "RGB", {}),
        ("a.png", "P", {}),
        ("a.png", "1", {}),
        ("a.pbm", "1", {}),
        ("a.ppm", "RGB", {}),
        ("a.tif", "P", {}),
        ("a.tif", "CMYK", {}),
        ("a.tif", "1", {"compression": "group4"}),
    ],
)
def test_files_that_pillow_writes(name, mode, options):
    Image.fromarray(RGB).convert(mode).save(name, **options)
    assert_reads_as(name, pixels(name, "L"))


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp", "a.tif"])
def test_frames_are_one_volume(name):
    frames = noise((3, 20, 30))
    first, *others = map(Image.fromarray, frames)
    first.save(name, save_all=True, append_images=others, lossless=True)
    assert_reads_as(name, frames)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "tif"])
def test_orientation(suffix, orientation):
    image = Image.fromarray(GREY)
    image.getexif()[274] = orientation
    if suffix == "tif":
        tifffile.imwrite("a.tif", GREY, extratags=[(274, "H", 1, orientation, True)])
        expected = ImageOps.exif_transpose(image)
    else:
        image.save(f"a.{suffix}", exif=image.getexif())
        with Image.open(f"a.{suffix}") as saved:
            expected = ImageOps.exif_transpose(saved).convert("L")
    assert_reads_as(f"a.{suffix}", np.asarray(expected))


def test_netpbm_keeps_deep_values_and_stretches_shallow_ones():
    Path("ten.pgm").write_bytes(b"P5 # made by hand\n47 33\n1023\n" + (DEEP >> 6).astype(">u2").tobytes())
    assert assert_reads_as("ten.pgm", DEEP >> 6).data_range == 1023
    Path("text.pgm").write_text("P2\n# comment\n3 1\n15\n0 1\n15\n")
    assert_reads_as("text.pgm", np.array([[0, 17, 255]], np.uint8))
    Path("deep.ppm").write_bytes(b"P6 47 33 65535\n" + DEEP_RGB.astype(">u2").tobytes())
    assert_reads_as("deep.ppm", DEEP_RGB)


TIFFS = {
    "lzw": (DEEP, {"compression": "lzw", "predictor": True}),
    "zstd tiles": (RGB, {"compression": "zstd", "tile": (16, 16)}),
    "packbits": (GREY, {"compression": "packbits"}),
    "big-endian": (DEEP_RGB, {"byteorder": ">", "photometric": "rgb"}),
    "signed": (DEEP.view(np.int16), {}),
    "float": (DEEP / 7, {"compression": "zlib"}),
    "bigtiff": (VOLUME, {"bigtiff": True}),
    "no metadata": (VOLUME, {"metadata": None}),
    "imagej": (VOLUME.reshape(2, 3, 20, 30), {"imagej": True, "metadata": {"axes": "TZYX"}}),
    "imagej with one header": (
        VOLUME,
        {"imagej": True, "truncate": True, "byteorder": ">", "metadata": {"axes": "ZYX"}},
    ),
    "imagej lut": (GREY, {"imagej": True, "colormap": noise((3, 256), np.uint16, 65536)}),
    "ome": (VOLUME, {"ome": True, "metadata": {"axes": "ZYX"}}),
    "volumetric": (VOLUME, {"volumetric": True, "tile": (4, 16, 16)}),
}


@pytest.mark.parametrize(("samples", "options"), TIFFS.values(), ids=TIFFS)
def test_tiff(samples, options):
    tifffile.imwrite("a.tif", samples, **options)
    assert_reads_as("a.tif", samples)


@pytest.mark.filterwarnings("ignore:the 3 planes")
def test_tiff_samples_that_need_converting():
    tifffile.imwrite("planar.tif", np.moveaxis(RGB, 2, 0), photometric="rgb", planarconfig="separate")
    assert_reads_as("planar.tif", RGB)
    tifffile.imwrite("white.tif", DEEP, photometric="miniswhite")
    assert_reads_as("white.tif", 65535 - DEEP)
    tifffile.imwrite("four.tif", GREY >> 4, bitspersample=4)
    assert_reads_as("four.tif", (GREY >> 4) * 17)
    tifffile.imwrite("twelve.tif", DEEP >> 4, bitspersample=12)
    assert assert_reads_as("twelve.tif", DEEP >> 4).data_range == 4095
    tifffile.imwrite("jpeg.tif", RGB, compression="jpeg")
    assert_reads_as("jpeg.tif", tifffile.imread("jpeg.tif"))
    tifffile.imwrite(
        "ycbcr.tif", np.asarray(Image.fromarray(RGB).convert("YCbCr")), photometric="ycbcr", subsampling=(1, 1)
    )
    assert segment("ycbcr.tif", 1, channel=0).classes[0].mean == pytest.approx(
        segment(RGB[..., 0], 1).classes[0].mean, abs=2
    )


def test_narrow_tiff_stack_is_not_rgb():
    tifffile.imwrite("a.tif", noise((5, 8, 3)), photometric="minisblack")
    assert segment("a.tif").shape == (5, 8, 3)


@pytest.mark.parametrize("metadata", [None, {}], ids=["bare", "described"])
def test_pages_written_one_by_one_and_of_different_sizes(metadata):
    for number, plane in enumerate([*VOLUME[:3], DEEP, *VOLUME[3:]]):
        tifffile.imwrite("a.tif", plane, append=True, metadata=metadata, compression="zlib" if number % 2 else None)
    with pytest.warns(ThresholdWarning, match="leaves out 1 page"):
        assert_reads_as("a.tif", VOLUME)


@pytest.mark.parametrize("dialect", ["imagej", "ome"])
def test_channels_must_be_chosen(dialect):
    samples = VOLUME.reshape(2, 3, 20, 30)
    tifffile.imwrite("a.tif", samples, photometric="minisblack", metadata={"axes": "ZCYX"}, **{dialect: True})
    with pytest.raises(InputError, match=r"3 channels.*--channel K.*--per-channel"):
        segment("a.tif")
    np.testing.assert_array_equal(segment("a.tif", channel=2).labels, segment(samples[:, 2]).labels)
    np.testing.assert_array_equal(segment_each("a.tif", per_channel=True)[1].image, segment(samples[:, 1]).image)


def test_nodata_must_fill_every_band():
    samples = RGB.copy()
    samples[:5], samples[5:10, :, 0] = 0, 0
    tifffile.imwrite("a.tif", samples, extratags=[(42113, "s", 0, "0", True)])
    assert_reads_as("a.tif", samples, samples.any(axis=2))
    heights = np.where(GREY < 30, np.finfo(np.float32).min, GREY).astype(np.float32)
    tifffile.imwrite("b.tif", heights, extratags=[(42113, "s", 0, "-3.4028234663852886e+38", True)])
    assert_reads_as("b.tif", heights, GREY >= 30)


def test_tiff_mask_page_is_transparency():
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(GREY, metadata=None)
        tiff.write(GREY > 99, photometric="mask", subfiletype=4, metadata=None)
    assert_reads_as("a.tif", GREY, GREY > 99)


@pytest.mark.parametrize("array", [GREY, RGB, DEEP.astype(">f4"), VOLUME, np.asfortranarray(VOLUME), GREY[0], GREY > 9])
def test_npy(array):
    np.save("a.npy", array)
    assert_reads_as("a.npy", array)


@pytest.mark.parametrize("name", ["a.tif", "a.npy", "fortran.npy"])
@pytest.mark.parametrize("scale", [1, 1.1], ids=["integers", "binned"])
@pytest.mark.filterwarnings("ignore:the mask has")
def test_streamed_volume_gives_the_in_memory_result(name, scale, monkeypatch, cli):
    monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    monkeypatch.setattr(raster, "_SLAB_BYTES", 50_000)
    monkeypatch.setattr(npy, "_MAPPED_BYTES", 100_000)
    volume = noise((2, 7, 80, 90), np.int32, 4000 if scale == 1 else 10**9) * scale
    mask = noise(volume.shape, top=4, seed=1)
    tifffile.imwrite("mask.tif", mask)
    if name == "a.tif":
        tifffile.imwrite(name, volume, compression="zlib")
    else:
        np.save(name, np.asfortranarray(volume) if "fortran" in name else volume)
    expected = segment(volume, mask=mask)
    result = cli("segment", name, "--mask", "mask.tif", "--labels", "labels.npy", "--plot", "plot.png", "--json").json
    assert (result["thresholds"], result["binned"]) == (expected.thresholds.tolist(), scale != 1)
    np.testing.assert_array_equal(np.load("labels.npy"), expected.labels)
    np.testing.assert_allclose(tifffile.imread(result["output"]), expected.image)
    np.testing.assert_array_equal(segment(name, mask="mask.tif").labels, expected.labels)


def test_pillows_own_size_limit_plays_no_part(monkeypatch):
    Image.fromarray(GREY).save("a.jpg")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert Histogram.of("a.jpg").counts.sum() == GREY.size
