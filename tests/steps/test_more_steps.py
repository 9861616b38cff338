"""Stains, mixes of bands, the shift and the filling of holes, against other libraries and formulas."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import color, morphology, segmentation

from otsu_cbo import IGNORED, InputError, apply_thresholds, segment
from otsu_cbo._filters import tiles
from tests.steps import scenes
from tests.support import CAMERA, SAMPLES, pixels

RGB = pixels(SAMPLES / "chelsea.png")[::3, ::3]
BANDS = np.dstack(
    [RGB.astype(np.uint16) * 9 + 1, CAMERA[: RGB.shape[0], 200 : 200 + RGB.shape[1]], RGB[::-1, :, 0] + 2.0]
)


def cuts_like(seg, values):
    return (seg.labels != np.digitize(values.astype(np.float32), seg.thresholds, right=True)).mean() < 1e-3


@pytest.mark.parametrize(("stain", "number"), [("hematoxylin", 0), ("eosin", 1), ("dab", 2)])
def test_a_stain_is_parted_from_the_others(stain, number):
    amounts = np.stack([scenes.blobs((90, 90), 2, seed=seed) * 0.06 + 0.005 for seed in range(3)], axis=-1)
    slide = np.rint(255 * color.hed2rgb(amounts)).astype(np.uint8)
    seg = segment(slide, 1, channel=stain)
    np.testing.assert_array_equal(seg.binary(), amounts[..., number] > 0.03)
    assert cuts_like(seg, color.rgb2hed(slide)[..., number])


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        ("index:1,3", (BANDS[..., 1] - BANDS[..., 3]) / (BANDS[..., 1] + BANDS[..., 3])),
        ("mix:1,-0.5,0,2,0", BANDS[..., 0] - BANDS[..., 1] / 2 + 2 * BANDS[..., 3]),
        ("log-mix: 1.0, 0, -1", np.log(BANDS[..., 0] / BANDS[..., 2])),
    ],
)
def test_mixes_of_any_bands(channel, expected):
    seg = segment(BANDS, 2, channel=channel, channel_axis=-1)
    assert cuts_like(seg, expected)
    assert seg.thresholds == pytest.approx(segment(expected, 2).thresholds, rel=1e-3)
    Path("saved.json").write_text(json.dumps(seg.to_dict()))
    np.testing.assert_array_equal(apply_thresholds(BANDS, "saved.json", channel_axis=-1), seg.labels)


def test_an_index_ignores_nodata_in_either_band_and_takes_a_fourth_band_for_data(cli):
    bands = BANDS[..., :4].astype(np.int16)
    bands[:5, :, 1] = bands[:, :7, 3] = -9999
    bands[50, 50] = 0
    tifffile.imwrite(
        "a.tif", bands, photometric="minisblack", planarconfig="contig", extratags=[(42113, "s", 0, "-9999")]
    )
    seg = segment("a.tif", 1, channel="index:1,3")
    np.testing.assert_array_equal(seg.labels == IGNORED, (bands == -9999).any(axis=-1))
    assert seg.image.shape == bands.shape[:2]
    assert -1 < segment(BANDS[..., :4], 1, channel="index:1,3", transparency="opaque").thresholds[0] < 1
    assert cli("segment", "a.tif", "--channel", "index:1,4").refused(1, "has 4")


@pytest.mark.parametrize(
    "channel", ["index", "index:1", "index:1,1", "index:0.5,1", "mix:0,0", "mix:1,x", "mix:nan", "mix:..."]
)
def test_a_wrong_mix(channel):
    with pytest.raises(InputError, match="as in"):
        segment(RGB, channel=channel)


@pytest.mark.parametrize("fraction", [-0.2, 0.1])
@pytest.mark.parametrize("levels", [1, 3])
def test_a_shift_is_a_part_of_the_distance_between_the_means(fraction, levels):
    found, moved = segment(CAMERA, levels), segment(CAMERA, levels, shift=fraction)
    expected = found.thresholds + fraction * np.diff([summary.mean for summary in found.classes])
    np.testing.assert_array_equal(moved.labels, np.digitize(CAMERA, expected, right=True))
    assert not moved.optimal
    np.testing.assert_array_equal(apply_thresholds(CAMERA, moved), moved.labels)


@pytest.mark.parametrize("fraction", [-1, 1])
def test_the_widest_shift_leaves_no_class_empty(fraction):
    assert all(summary.pixels for summary in segment(CAMERA // 40, 4, shift=fraction).classes)


@pytest.mark.parametrize("shape", [(120, 120), (20, 50, 50)])
@pytest.mark.parametrize("foreground", [None, 0, [1, 2]])
def test_holes_are_filled_as_scikit_image_fills_those_inside(shape, foreground, monkeypatch):
    image = scenes.phases(shape, 3, 250, shading=0)[0]
    before, after = (segment(image, 2, foreground=foreground, fill_holes=size) for size in (0, 12))
    small = ~before.binary() & morphology.area_closing(before.binary(), 12)
    holes = small & segmentation.clear_border(morphology.label(~before.binary(), connectivity=1)).astype(bool)
    assert holes.any()
    np.testing.assert_array_equal(after.binary(), before.binary() | holes)
    np.testing.assert_array_equal(after.labels[~holes], before.labels[~holes])
    monkeypatch.setattr(tiles, "_STREAMED_BYTES", 1 << 16)
    lazy = segment(da.from_array(image, 40), 2, foreground=foreground, fill_holes=12)
    np.testing.assert_array_equal(lazy.labels.compute(), after.labels)


def test_the_nuclei_preset_keeps_dark_cells_whole():
    """Their soft outlines leave it to the window, which for ink would be too narrow."""
    truth = scenes.scattered_discs([16] * 40, gap=6) > 0
    image = scenes.noisy(200 - 90 * ndimage.gaussian_filter(truth * 1.0, 3), 4)
    cells = segment(image, preset="nuclei", flatten="light")
    assert scenes.dice(cells.labels == 0, truth) > 0.95
    assert cells.steps["flatten_size"] > 2 * segment(image, 1, flatten="light").steps["flatten_size"]


def test_the_manuals_recipe_gives_a_stains_share_of_the_tissue(cli):
    tissue = scenes.blobs((200, 200), 2, grain=25) > 0
    stained = tissue & (scenes.blobs((200, 200), 4, seed=1) == 3)
    amounts = np.stack([0.03 * tissue, np.zeros(tissue.shape), 0.06 * stained], axis=-1)
    tifffile.imwrite("slide.tif", scenes.noisy(240 * color.hed2rgb(amounts), 2).astype(np.uint8))
    outline = "--smooth 2 --criterion triangle --classes 2 --foreground 0 --binary tissue.png"
    assert cli("segment", "slide.tif", *outline.split()).status == 0
    found = cli("segment", "slide.tif", "--channel", "dab", "--mask", "tissue.png", "--classes", 2, "--json").json
    assert found["measurements"][1]["share"] == pytest.approx(stained.sum() / tissue.sum(), abs=0.03)
