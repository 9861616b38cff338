"""Which pixels a mask, a range or a list of values leaves."""

import numpy as np
import pytest
import tifffile
from PIL import Image

from otsu_cbo import IGNORED, ThresholdWarning, segment
from tests.support import CAMERA, LAKE, pixels

DISC = np.hypot(*np.ogrid[-256:256, -256:256]) < 150
THIRDS = np.broadcast_to(np.arange(512) // 171, CAMERA.shape).astype(np.uint8)


def used(**options):
    return segment(CAMERA, 1, method="exact", **options).labels != IGNORED


def write_palette(name, indices, colours):
    picture = Image.fromarray(indices.astype(np.uint8))
    picture.putpalette(np.array(colours, np.uint8).tobytes())
    picture.save(name, optimize=False)
    return picture


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".gif"])
@pytest.mark.parametrize(
    ("top", "colours"),
    [(255, [[255 - value] * 3 for value in range(256)]), (1, [[0, 0, 255], [255, 255, 0]])],
    ids=["inverted ramp", "blue background"],
)
def test_index_0_is_outside(suffix, top, colours):
    picture = write_palette(f"mask{suffix}", DISC * top, colours)
    np.testing.assert_array_equal(used(mask=f"mask{suffix}"), DISC)
    np.testing.assert_array_equal(used(mask=picture), DISC)


def test_colours_decide_where_the_palette_leaves_it_open():
    write_palette("mask.png", DISC, [[255] * 3, [0] * 3])
    with pytest.warns(ThresholdWarning, match="invert_mask=True"):
        np.testing.assert_array_equal(used(mask="mask.png"), ~DISC)
    np.testing.assert_array_equal(used(mask="mask.png", invert_mask=True), DISC)


@pytest.mark.parametrize("name", ["mask.jpg", "mask.webp", "mask.tif"])
def test_a_lossy_mask_is_cut_at_half_its_range(name):
    Image.fromarray(DISC * np.uint8(255)).save(name, **{"compression": "jpeg"} if name.endswith("tif") else {})
    with pytest.warns(ThresholdWarning, match="half"):
        assert (used(mask=name) != DISC).sum() < 10


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy", ".pgm", ".bmp"])
def test_ignored_pixels_of_our_own_labels_are_outside(suffix):
    seg = segment(CAMERA, 1, mask=DISC)
    np.testing.assert_array_equal(used(mask=seg.save(f"labels{suffix}", "labels")), seg.labels == 1)


def test_a_mask_of_several_values(cli):
    tifffile.imwrite("mask.tif", THIRDS)
    for mask in ("mask.tif", THIRDS):
        with pytest.warns(ThresholdWarning, match="mask_value="):
            np.testing.assert_array_equal(used(mask=mask), THIRDS > 0)
        np.testing.assert_array_equal(used(mask=mask, mask_value=[0, 2]), THIRDS != 1)
        np.testing.assert_array_equal(used(mask=mask, mask_value=2, invert_mask=True), THIRDS != 2)
    with pytest.warns(ThresholdWarning, match="no pixel of the mask is 7"):
        used(mask=THIRDS, mask_value=[1, 7])
    assert cli("segment", LAKE, "--invert-mask").refused(2, "there is none")


@pytest.mark.parametrize(
    ("option", "expected"),
    [
        ("--ignore-value=27,200", ~np.isin(CAMERA, [27, 200])),
        ("--valid-range=20,199.5", (CAMERA >= 20) & (CAMERA < 200)),
        ("--valid-range=,100", CAMERA <= 100),
        ("--valid-range=-5,1000", CAMERA >= 0),
    ],
)
def test_values_and_ranges(cli, option, expected):
    np.save("a.npy", CAMERA)
    assert cli("segment", "a.npy", option, "--labels", "labels.png").status == 0
    np.testing.assert_array_equal(pixels("labels.png") != IGNORED, expected)


@pytest.mark.parametrize("text", ["5", ",", "9,1", "a,b", "nan,1"])
def test_a_range_that_is_none(cli, text):
    assert cli("segment", LAKE, "--valid-range", text).refused(2, "range")


def test_one_bit_masks_with_white_as_zero():
    tifffile.imwrite("bools.tif", DISC)
    np.testing.assert_array_equal(used(mask="bools.tif"), DISC)
    tifffile.imwrite("fax.tif", DISC, metadata=None, software="scanner")
    with pytest.warns(ThresholdWarning, match="invert_mask=True"):
        np.testing.assert_array_equal(used(mask="fax.tif"), ~DISC)
    np.testing.assert_array_equal(used(mask="fax.tif", invert_mask=True), DISC)


def test_a_lossy_jpeg_2000_mask_is_cut_at_half():
    disc = Image.fromarray(DISC * np.uint8(255))
    disc.save("exact.jp2")
    np.testing.assert_array_equal(used(mask="exact.jp2"), DISC)
    disc.save("lossy.jp2", irreversible=True, quality_layers=[80])
    with pytest.warns(ThresholdWarning, match="lossy"):
        assert (used(mask="lossy.jp2") == DISC).mean() > 0.999
    with pytest.warns(ThresholdWarning, match="lossy"):
        used(mask="lossy.jp2", mask_value=255)
