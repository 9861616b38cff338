import io
import struct
import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from otsu_cbo import InputError, ThresholdWarning, segment
from tests.support import noise

PICTURE, STACK = noise((16, 24, 3)), noise((5, 16, 24), np.uint16, 4000)


def encoded(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def by_pillow(kind, mode="RGB", **options):
    return encoded(lambda file: Image.fromarray(PICTURE).convert(mode).save(file, kind, **options))


VALID = {
    "png": by_pillow("PNG"),
    "png16": bytes(imagecodecs.png_encode(STACK[0])),
    "jpeg": by_pillow("JPEG"),
    "webp": by_pillow("WEBP"),
    "gif": by_pillow("GIF", save_all=True, append_images=[Image.fromarray(PICTURE[::-1])]),
    "bmp": by_pillow("BMP"),
    "ppm": by_pillow("PPM"),
    "palette tiff": by_pillow("TIFF", "P"),
    "lzw tiff": encoded(lambda file: tifffile.imwrite(file, STACK, compression="lzw", metadata=None)),
    "tiled tiff": encoded(lambda file: tifffile.imwrite(file, PICTURE, compression="zlib", tile=(16, 16))),
    "imagej": encoded(lambda file: tifffile.imwrite(file, STACK, imagej=True, metadata={"axes": "ZYX"})),
    "ome": encoded(lambda file: tifffile.imwrite(file, STACK, ome=True, metadata={"axes": "ZYX", "UUID": "0"})),
    "npy": encoded(lambda file: np.save(file, STACK)),
}
every_format = pytest.mark.parametrize("data", VALID.values(), ids=VALID)


@every_format
@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    damage=st.lists(st.tuples(st.integers(0, 250) | st.integers(0, 10**4), st.integers(0, 255)), min_size=1, max_size=5)
)
def test_damage_gives_a_result_or_an_input_error(data, damage, capfd):
    damaged = bytearray(data)
    for place, value in damage:
        damaged[place % len(data)] = value
    Path("damaged").write_bytes(damaged)
    try:
        with warnings.catch_warnings(action="ignore", category=ThresholdWarning):
            result = segment("damaged", 2, method="exact", max_pixels=10**6)
        outcome = result.pixels == np.count_nonzero(result.labels != 255)
    except InputError as error:
        outcome = "\n" not in str(error)
    assert outcome
    assert capfd.readouterr() == ("", "")


@every_format
@pytest.mark.parametrize("share", [0.02, 0.3, 0.5, 0.8, 0.95])
def test_a_cut_file_is_never_read_short(data, share):
    Path("whole").write_bytes(data)
    Path("cut").write_bytes(data[: int(len(data) * share)])
    try:
        result = segment("cut")
    except InputError as error:
        result = str(error)
    if isinstance(result, str):
        assert "truncated" in result or "not an image" in result
    else:  # only trailing metadata was lost
        np.testing.assert_array_equal(result.image, segment("whole").image)


@pytest.mark.parametrize(
    ("data", "word"),
    [
        (b"", "empty"),
        (b"BMW and other words", "not an image"),
        (b"\0\0\0\x18ftypheic" + bytes(50), "HEIC"),
        (bytes(128) + b"DICM" + bytes(50), "DICOM"),
        (b"II*\0\x10\0\0\0CR\x02\0" + bytes(50), "RAW"),
        (encoded(lambda file: tifffile.imwrite(file, PICTURE, extratags=[(50706, "B", 4, (1, 4, 0, 0), True)])), "RAW"),
        (encoded(lambda file: np.save(file, np.array([{}]))), "pickled"),
        (encoded(lambda file: np.save(file, np.ones((4, 4), complex))), "complex"),
        (encoded(lambda file: tifffile.imwrite(file, np.ones((4, 4), np.complex64))), "complex"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(data, word, cli):
    Path("file.png").write_bytes(data)
    assert cli("segment", "file.png").refused(1, "file.png", word)


def test_paths_are_local_files(cli):
    assert cli("segment", ".").refused(1, "folder", "batch")
    assert cli("segment", "imageio:chelsea.png").refused(1, "does not exist")
    assert cli("segment", "http://localhost/a.png").refused(1, "only local files")


def huge_tiff():
    file = io.BytesIO(encoded(lambda file: tifffile.imwrite(file, STACK[0])))
    with tifffile.TiffFile(file) as tiff:
        for name in ("ImageWidth", "ImageLength"):
            tiff.pages.first.tags[name].overwrite(60_000)
    return file.getvalue()


def patched(name, place, layout):
    data = bytearray(VALID[name])
    struct.pack_into(layout, data, place, 60_000, 60_000)
    return data


HUGE = {
    "png": patched("png", 16, ">II"),
    "jpeg": patched("jpeg", VALID["jpeg"].index(b"\xff\xc0") + 5, ">HH"),
    "gif": patched("gif", 6, "<HH"),
    "bmp": patched("bmp", 18, "<II"),
    "webp": b"RIFF\0\1\0\0WEBPVP8X\n\0\0\0\0\0\0\0" + (60_000 - 1).to_bytes(3, "little") * 2,
    "pgm": b"P5 60000 60000 255\n",
    "tiff": huge_tiff(),
    "npy": VALID["npy"].replace(b"(5, 16, 24), }    ", b"(60000, 60000), } "),
}


@pytest.mark.parametrize("data", HUGE.values(), ids=HUGE)
def test_a_header_over_the_limit_is_refused_unread(data, cli):
    Path("huge").write_bytes(data)
    assert cli("segment", "huge").refused(1, "60,000 x 60,000", "1,073,741,824", "--max-pixels")


@every_format
def test_the_limit_is_exact_and_for_one_plane(data):
    Path("image").write_bytes(data)
    assert segment("image", max_pixels=16 * 24).shape[-2:] == (16, 24)
    with pytest.raises(InputError, match="limit of 383"):
        segment("image", max_pixels=16 * 24 - 1)


def test_a_missing_codec_is_not_called_damage(cli):
    tifffile.imwrite("a.tif", PICTURE, compression="zlib")
    with tifffile.TiffFile("a.tif", mode="r+") as tiff:
        tiff.pages.first.tags["Compression"].overwrite(tifffile.COMPRESSION.THUNDERSCAN)
    assert cli("segment", "a.tif").refused(1, "THUNDERSCAN", "pip install -U imagecodecs")
