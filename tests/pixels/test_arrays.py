import json
import pickle
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

from otsu_cbo import IGNORED, Histogram, InputError, apply_thresholds, find_thresholds, segment, segment_each
from tests.support import CAMERA, LAKE, noise, pixels, psnr, strict_json

SMALL = CAMERA[::4, ::4] // 2
EXPECTED = segment(SMALL, method="exact")
TYPES = [order + code for order in "<>" for code in ("i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8", "g")]


@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_gives_the_same_partition(dtype):
    result = segment(SMALL.astype(dtype))
    assert result.thresholds.tolist() == EXPECTED.thresholds.tolist()
    np.testing.assert_array_equal(result.labels, EXPECTED.labels)
    assert result.image.dtype == np.dtype(dtype).newbyteorder("=")
    assert result.psnr == pytest.approx(psnr(SMALL, result.image, result.data_range))
    assert result.data_range == {"i1": 255, "u2": 65535, "i2": 65535}.get(dtype[1:], np.ptp(SMALL))


@pytest.mark.parametrize(
    "moved",
    [
        SMALL.astype(np.int8) - 64,
        SMALL.astype(np.uint16) * 500,
        SMALL.astype(np.int64) - 2**62,
        SMALL.astype(np.uint64) + (2**64 - 200),
        SMALL + 1e12,
        SMALL * 1e-300,
        (SMALL - 64.0) * 2.7e306,
        (SMALL / 255).astype(np.float32),
    ],
    ids=lambda image: f"{image.dtype}-{image.max():.0e}",
)
@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"method": "pso", "plain": True}], ids=str)
def test_shift_and_scale_leave_the_partition(moved, options):
    result, reference = segment(moved, **options), segment(SMALL, **options)
    np.testing.assert_array_equal(result.labels, reference.labels)
    assert result.effectiveness == pytest.approx(reference.effectiveness)


@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
@given(
    arrays.arrays(
        arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.floating_dtypes(),
        arrays.array_shapes(max_dims=4, max_side=4),
    ),
    st.integers(1, 4),
    st.sampled_from(["exact", "uniform", "cbo"]),
)
def test_any_array_gives_a_result_that_agrees_with_its_pixels(image, levels, method):
    finite = np.isfinite(image)
    if not finite.any():
        with pytest.raises(InputError, match="no pixel is left"):
            segment(image, levels, channel_axis=None)
        return
    result = segment(image, levels, method=method, channel_axis=None)
    labels = [sum(value > threshold for threshold in result.thresholds.tolist()) for value in image[finite].tolist()]
    assert result.labels[finite].tolist() == labels
    assert (result.labels[~finite] == IGNORED).all()
    assert [summary.pixels for summary in result.classes] == np.bincount(labels, minlength=result.levels + 1).tolist()
    for label in set(labels):
        inside = result.labels == label
        assert image[inside].min() <= result.image[inside][0] <= image[inside].max()
    assert result.gap_db >= 0
    assert 0 <= result.effectiveness <= 1
    assert not np.isnan(result.psnr)


def test_containers_and_strides(tmp_path):
    np.save(tmp_path / "small.npy", SMALL)
    frozen = SMALL.copy()
    frozen.flags.writeable = False
    for image in (
        frozen,
        SMALL.tolist(),
        np.asfortranarray(SMALL),
        SMALL[::-1].repeat(2, axis=1)[::-1, ::2],
        np.load(tmp_path / "small.npy", mmap_mode="r"),
        np.ma.array(SMALL),
        Image.fromarray(SMALL),
        Image.fromarray(SMALL).convert("P"),
        Image.fromarray(SMALL).convert("RGBA"),
        Image.fromarray(SMALL).convert("CMYK"),
        Image.fromarray(SMALL.astype(np.uint16)),
        Image.fromarray(SMALL.astype(np.float32)),
    ):
        np.testing.assert_array_equal(segment(image).labels, EXPECTED.labels)


def test_bool():
    result = segment(SMALL > 50, 1)
    np.testing.assert_array_equal(result.labels, SMALL > 50)
    assert (result.thresholds.tolist(), result.psnr) == ([0], np.inf)


def test_colour_becomes_bt601_luma():
    colours = noise((300, 300, 3))
    grey = np.asarray(Image.fromarray(colours).convert("L"))
    steps = np.arange(254)
    np.testing.assert_array_equal(apply_thresholds(colours, steps), np.minimum(grey, 254))
    np.testing.assert_array_equal(segment(np.moveaxis(colours, 2, 0), channel_axis=0).labels, segment(grey).labels)
    for dtype, scale in ((np.uint16, 1), (np.int64, 10**12), (np.float32, 1)):
        values = Histogram.of(np.array([[[60001, 2, 30000], [7, 7, 7]]], dtype) * scale).values
        assert values.tolist() == pytest.approx([7 * scale, 21361.473 * scale], abs=0.5 if dtype == np.uint16 else 1e-3)
        assert values.dtype == dtype


def test_ignored_pixels_keep_their_grey_and_count_for_nothing():
    image = np.dstack([SMALL, SMALL, SMALL, np.full_like(SMALL, 9)])
    image[:10, :, 3] = 0
    mask = np.ones(SMALL.shape)
    mask[:, :10] = 0
    result = segment(image, mask=mask, ignore_value=100, data_range=100)
    used = (image[..., 3] > 0) & (mask > 0) & (SMALL != 100)
    image[:] = 0  # a pipeline reuses its buffer before it asks for the image
    np.testing.assert_array_equal(result.labels == IGNORED, ~used)
    np.testing.assert_array_equal(result.image[~used], SMALL[~used])
    assert result.thresholds.tolist() == find_thresholds(SMALL[used]).thresholds.tolist()
    assert (result.pixels, result.psnr) == (used.sum(), pytest.approx(psnr(SMALL[used], result.image[used], 100)))


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.int32, np.float32])
@pytest.mark.parametrize("levels", [3, 30, 120])
@pytest.mark.filterwarnings("ignore:the mask has")
def test_blocks_and_threads_change_nothing(dtype, levels):
    image = (noise((3, 701, 1003)) - np.int16(100)).astype(dtype)
    mask = noise((701, 1003), top=5, seed=1)
    results = [segment(image, levels, method="exact", mask=mask, workers=workers) for workers in (1, 3)]
    expected = np.where(mask > 0, np.searchsorted(results[0].thresholds, image), IGNORED)
    for result in results:
        np.testing.assert_array_equal(result.labels, expected)
        assert [summary.pixels for summary in result.classes] == np.bincount(expected.ravel())[: levels + 1].tolist()
    np.testing.assert_array_equal(results[1].image[:, mask == 0], image[:, mask == 0])


def test_given_thresholds_of_another_type():
    assert apply_thresholds(np.array([0, 40, 41, 255], np.uint8), [-5, 40.7, 300]).tolist() == [1, 1, 2, 2]
    assert apply_thresholds(np.array([0.1], np.float32), [0.1]).tolist() == [1]  # float32 holds a little over 0.1
    assert apply_thresholds(SMALL, []).max() == 0
    given_best = segment(SMALL, thresholds=EXPECTED.thresholds + 0.5)
    assert (given_best.method, given_best.optimal, given_best.psnr) == ("given", True, EXPECTED.psnr)


def test_each_channel_and_slice_alone():
    colour = pixels(LAKE)[::4, ::4]
    channels = segment_each(colour, 3, per_channel=True)
    np.testing.assert_array_equal(channels.image, np.dstack([segment(colour[..., k], 3).image for k in range(3)]))
    np.testing.assert_array_equal(channels[1].labels, segment(colour, 3, channel=1).labels)

    volume = noise((2, 5, 6, 7))
    both = segment_each(volume, 2, per_channel=True, per_slice=True, channel_axis=1)
    assert (len(both), both.labels.shape) == (10, (2, 6, 7, 5))
    np.testing.assert_array_equal(both.labels[1, ..., 3], segment(volume[1, 3], 2).labels)
    assert [(part["slice"], part["channel"]) for part in both.to_dict()["parts"]][4:6] == [(0, 4), (1, 0)]


@pytest.mark.filterwarnings("ignore:the mask has")
def test_a_wholly_masked_slice_does_not_fail_the_others():
    volume = noise((3, 6, 7))
    with pytest.warns(UserWarning, match="slice 0: every pixel is ignored"):
        result = segment_each(volume, 2, per_slice=True, mask=np.arange(3)[:, None, None] * np.ones(volume.shape))
    assert [part.pixels for part in result] == [0, 42, 42]
    np.testing.assert_array_equal(result.image[0], volume[0])


def test_results_are_frozen_picklable_and_json():
    copy = pickle.loads(pickle.dumps(segment(SMALL.astype(np.longdouble))))
    np.testing.assert_array_equal(copy.image.astype(float).round(), EXPECTED.image)
    assert strict_json(json.dumps(copy.to_dict()))["thresholds"] == EXPECTED.thresholds.tolist()
    with pytest.raises(FrozenInstanceError):
        copy.psnr = 0
    with pytest.raises(ValueError, match="read-only"):
        copy.labels[0] = 0


def test_histograms_pool_like_the_pixels():
    frames = [SMALL[:40], SMALL[40:], np.ma.masked_all((2, 2), np.uint8)]
    pooled = find_thresholds(sum(Histogram.of(frame) for frame in frames))
    assert (pooled.thresholds.tolist(), pooled.psnr) == (EXPECTED.thresholds.tolist(), EXPECTED.psnr)
    assert find_thresholds(Histogram(np.bincount(SMALL.ravel()))).psnr == EXPECTED.psnr


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: segment(np.ones((2, 2), complex)), "complex"),
        (lambda: segment(np.ones((0, 4))), "empty"),
        (lambda: segment(7), "single number"),
        (lambda: segment(None), "type object"),
        (lambda: segment([[1, 2], [3]]), "regular"),
        (lambda: segment(Histogram([1, 2])), "find_thresholds"),
        (lambda: segment(SMALL, 0), "from 1 to 254"),
        (lambda: segment(SMALL, 255), "from 1 to 254"),
        (lambda: segment(SMALL, 2.5), "whole number"),
        (lambda: segment(SMALL, method="best"), "cbo"),
        (lambda: segment(SMALL, mask=np.ones((3, 3))), r"\(3, 3\).*\(128, 128\)"),
        (lambda: segment(SMALL, data_range=0), "above 0"),
        (lambda: segment(SMALL, channel_axis=2), "channel_axis"),
        (lambda: segment(SMALL, channel=1), "no channel 1"),
        (lambda: segment(noise((5, 4, 4)), channel_axis=0), "5 channels.*--channel K.*--per-channel"),
        (lambda: segment_each(SMALL), "per_channel"),
        (lambda: apply_thresholds(SMALL, [9, 3]), "ascend"),
        (lambda: apply_thresholds(SMALL, [np.nan]), "finite"),
        (lambda: Histogram([1, -1]), "negative"),
        (lambda: Histogram(*np.histogram(SMALL)), "not edges"),
        (lambda: find_thresholds(Histogram([1, 2]), mask=[1, 0]), "Histogram.of"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_segmenting_loads_no_heavy_library():
    code = f"import sys, otsu_cbo; otsu_cbo.segment({str(LAKE)!r}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "otsu_cbo" in loaded
    assert not {"scipy", "skimage", "matplotlib", "dask", "typer", "jinja2", "loky"} & set(loaded)


def test_masks_in_lists_and_masks_of_nan():
    expected = segment(SMALL, mask=SMALL >= 50).labels
    np.testing.assert_array_equal(segment([np.ma.masked_less(row, 50) for row in SMALL]).labels, expected)
    np.testing.assert_array_equal(segment(SMALL, mask=np.where(SMALL >= 50, 1, np.nan)).labels, expected)


@pytest.mark.parametrize(
    ("dtype", "value"),
    [("u8", np.float64(2**64)), ("f8", 10**400), ("u1", -1), ("u1", np.nan)],
    ids=lambda x: str(x)[:6],
)
def test_an_ignored_value_that_the_type_cannot_hold_ignores_nothing(dtype, value):
    with pytest.warns(UserWarning, match="no pixel equals the ignored value"):
        assert segment(SMALL.astype(dtype), ignore_value=value).pixels == SMALL.size
