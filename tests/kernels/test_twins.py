"""Each compiled loop against its NumPy twin, on arrays of any size, stride and byte order."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from otsu_cbo import Histogram, InputError, apply_thresholds, find_thresholds, segment, swarm_settings
from otsu_cbo._kernels import evening, extension, pixels, regions, voting, windows
from otsu_cbo._kernels.histograms import hump_measures
from otsu_cbo._kernels.similarity import summed_similarity
from otsu_cbo._pixels import binning
from otsu_cbo._pixels.raster import Raster
from otsu_cbo._thresholds.otsu import CompiledOtsu, Otsu
from otsu_cbo._thresholds.partition import Partition
from tests.support import CAMERA, deep_camera, noise

pytestmark = [
    pytest.mark.skipif(extension.compiled is None, reason="the compiled loops are not in use"),
    pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning"),
]
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "i8", "f2", "f4", "f8"]


def both_ways(call):
    with mock.patch.object(extension, "compiled", None):
        twin = call()
    return call(), twin


@st.composite
def images(draw, types=TYPES, sides=(1, 40), bands=(), orders="<>", **elements):
    """Every value of the type, NaN and infinity too, in a view that may be reversed, spread, turned or unaligned."""
    dtype = np.dtype(draw(st.sampled_from(orders)) + draw(st.sampled_from(types)))
    shape = (draw(st.integers(*sides)), draw(st.integers(*sides)), *bands)
    pool = draw(st.lists(arrays.from_dtype(dtype, **elements), min_size=1, max_size=40))
    values = np.random.default_rng(draw(st.integers(0, 99))).choice(np.array(pool, dtype), shape)
    step, shift = draw(st.sampled_from([1, -1, 3])), draw(st.integers(0, 1))
    room = np.zeros(values.nbytes * abs(step) + shift, np.uint8)[shift:].view(dtype)
    view = room.reshape(shape[0], -1, *bands)[:, ::step]
    view[...] = values
    return view.swapaxes(0, 1) if draw(st.booleans()) else view


@given(images(["u1", "i1", "u2", "i2"]), st.sampled_from([0, 1 << 19]))
def test_counting(image, paired_from):
    with mock.patch.object(pixels, "_PAIRED_BYTES", paired_from):
        ours, twin = both_ways(lambda: Histogram.of(image))
    np.testing.assert_array_equal([ours.values, ours.counts], [twin.values, twin.counts])
    np.testing.assert_array_equal([ours.values, ours.counts], np.unique(image, return_counts=True))


@given(st.sampled_from([3, 4]).flatmap(lambda bands: images(["u1"], bands=(bands,))))
def test_luma(image):
    np.testing.assert_array_equal(*both_ways(lambda: pixels.luma_of_bytes(image)))


@given(images(sides=(1, 70)), st.integers(1, 30))
def test_labelling(image, levels):
    thresholds = np.unique(image[np.isfinite(image)])[:levels].astype(image.dtype.newbyteorder("="))
    ours, twin = both_ways(lambda: apply_thresholds(image, thresholds))
    np.testing.assert_array_equal(ours, twin)
    np.testing.assert_array_equal(ours, np.where(np.isfinite(image), thresholds.searchsorted(image), 255))


@given(images(["u1"]), images(sides=(16, 16), orders="="))
def test_painting(labels, table):
    ours, twin = both_ways(lambda: pixels.paint(labels, table.reshape(256)))
    assert ours.tobytes() == twin.tobytes()


@given(images(["f4", "f8"]))
def test_binning(image):
    finite = image[np.isfinite(image)]
    if finite.size:
        with mock.patch.object(binning, "_BINS_PER_PASS", 16), mock.patch.object(binning, "_LARGEST_SHARE", 1):
            ours, twin = both_ways(lambda: binning.adaptive_bins(Raster(image), finite.min(), finite.max()))
        np.testing.assert_array_equal([ours.counts, ours.values, ours.lows], [twin.counts, twin.values, twin.lows])
        rounding = (float(finite.max()) / 2 - float(finite.min()) / 2) * 1e-12
        assert (np.abs(ours.drops / 2 - twin.drops / 2) <= rounding + 1e-300).all()


@given(
    images(["u1", "i2", "u2", "f4"], sides=(7, 40), min_value=0, max_value=100), st.sampled_from([1, 9]), st.booleans()
)
def test_similarity(image, repeats, holes):
    image = np.tile(image, repeats) if repeats > 1 else image  # wider than the compiled loop's band of columns
    labels = (image > 40).astype(np.uint8) | (noise(image.shape) < 30 * holes) * np.uint8(255)
    grey, table = image.astype(image.dtype.newbyteorder("="), copy=False), np.linspace(20, 999, 256)
    ours, twin = both_ways(lambda: summed_similarity(grey, labels, table, 100))
    assert ours == pytest.approx(twin, abs=1e-7 * image.size)


@given(images(["f4"], orders="=", allow_nan=False), st.integers(0, 50), st.integers(0, 1), st.booleans())
def test_extremes(image, radius, axis, greatest):
    np.testing.assert_array_equal(*both_ways(lambda: windows.extreme(image, radius, axis, greatest)))
    np.testing.assert_array_equal(*both_ways(lambda: windows.extreme(image.copy(), radius, axis, greatest, spent=True)))


@given(images(["f4"], orders="=", min_value=-1000, max_value=1000), st.integers(0, 50), st.integers(0, 1))
def test_weighted_sums(image, radius, axis):
    weights = np.hanning(2 * radius + 3)[1:-1]
    ours, twin = both_ways(lambda: windows.weighted_sum(image, weights / weights.sum(), axis))
    np.testing.assert_allclose(ours, twin, atol=2e-3)


@given(images(["f4"], orders="=", min_value=-1000, max_value=1000), st.integers(0, 1), st.integers(1, 9))
def test_thinned_sums(image, axis, step):
    weights, step = np.array([0.1, 0.2, 0.4, 0.2, 0.1]), min(step, image.shape[axis])
    ours, twin = both_ways(lambda: windows.weighted_sum(image, weights, axis, step=step))
    np.testing.assert_allclose(ours, twin, atol=2e-3)


@given(images(["f4"], orders="=", min_value=-1000, max_value=1000), st.integers(0, 1), st.integers(1, 70))
def test_interpolation(image, axis, count):
    places = np.linspace(0, image.shape[axis] - 1, count)
    below = places.astype(np.intp)
    weights = (places - below).astype(np.float32)
    np.testing.assert_array_equal(*both_ways(lambda: windows.interpolated(image, below, weights, axis)))


SHAPES = arrays.array_shapes(max_dims=3, max_side=26)
SEEDS = st.integers(0, 99)


@given(SHAPES, SEEDS)
def test_evening(shape, seed):
    heights, around, steepness, highest = np.random.default_rng(seed).uniform(-0.2, 1.5, (4, *shape)).astype("f4")
    heights.flat[::7] = np.nan
    ink = evening.Ink(0.4, gate=0.1, sharpening=1.2, top=0.8, usual_steepness=0.7, blurred=0.3, sharp=0.6)
    for call in (
        lambda: evening.light_taken(heights, highest.copy(), 0.1, 0.25),
        lambda: evening.even_objects(heights, around, highest.copy(), 0.4, 0.1),
        lambda: evening.even_ink(heights, around, steepness, highest.copy(), ink),
    ):
        ours, twin = both_ways(call)
        np.testing.assert_allclose(ours, twin, atol=evening.EVEN_STEP)
        np.testing.assert_array_equal(np.isnan(ours), np.isnan(heights))


@given(SHAPES, SEEDS, st.integers(1, 40), st.integers(1, 4))
def test_small_regions(shape, seed, size, run):
    labels = np.random.default_rng(seed).choice(np.array([0, 0, 1, 2, 255], np.uint8), shape).repeat(run, axis=-1)
    np.testing.assert_array_equal(*both_ways(lambda: regions.small_regions(labels, size, 255)))


@given(SHAPES, SEEDS, st.integers(1, 3), st.sampled_from([0, 0.4, 1]))
def test_voting(shape, seed, levels, first_side):
    values = np.random.default_rng(seed).uniform(0, levels + 1, shape).astype("f4")
    values.flat[::11] = np.nan
    thresholds = np.arange(1.0, levels + 1)
    labels = np.where(np.isnan(values), 255, thresholds.searchsorted(values)).astype(np.uint8)
    vote = voting.Vote(thresholds, np.full(levels, 3.0), [first_side, 1, 1][: len(shape)], strength=4, rounds=5)
    ours, twin = both_ways(lambda: voting.voted(labels, values, vote, 255))
    assert (ours != twin).sum() <= values.size // 1000  # ties within the error of the compiled exponential


@given(images(["u1", "i1", "u2", "i2"], orders="="), st.integers(1, 4))
def test_counting_by_label(image, count):
    labels = np.array([0, 1, 2, 3, 255], np.uint8)[noise(image.shape) % 5]
    np.testing.assert_array_equal(*both_ways(lambda: pixels.count_labelled(image, labels, count)))


@given(SHAPES, SEEDS)
def test_counting_multiples(shape, seed):
    numbers = np.random.default_rng(seed).integers(0, 1025, shape)
    for counts in both_ways(lambda: pixels.count_multiples([(numbers / 1024).astype("f4")], 1 / 1024)):
        np.testing.assert_array_equal(counts, np.bincount(numbers.ravel(), minlength=1025))


@given(images(["f4"], orders="="), st.sampled_from([1, 0.3]), st.integers(0, 1))
def test_squared_steps(image, weight, axis):
    def added():
        with np.errstate(all="ignore"):
            windows.add_squared_steps(image, weight, axis, out := np.ones(image.shape, np.float32))
        return out

    np.testing.assert_array_equal(*both_ways(added))


@given(st.lists(st.integers(0, 5) | st.integers(0, 10**9), min_size=2, max_size=600).filter(any), st.integers(1, 12))
def test_exact_solver_and_polish(counts, levels):
    for method in ("exact", swarm_settings(max_steps=0)):
        ours, twin = both_ways(lambda method=method: find_thresholds(Histogram(counts), levels, method=method))
        assert ours.criterion_value == pytest.approx(twin.criterion_value, rel=1e-12)
        assert method != "exact" or ours.thresholds.tolist() == twin.thresholds.tolist()


@pytest.mark.parametrize("levels", [1, 5, 9])
@pytest.mark.parametrize("image", [CAMERA, deep_camera().astype(np.float32)], ids=["8 bits", "binned"])
def test_the_whole_call(image, levels):
    ours, twin = both_ways(lambda: segment(image, levels))
    np.testing.assert_array_equal(ours.image, twin.image)
    assert (ours.evaluations, ours.psnr) == (twin.evaluations, pytest.approx(twin.psnr))


@given(images(["u1", "i2", "i4", "f2", "f4"]), st.integers(1, 9))
def test_sums_over_a_histogram(image, step):
    bins = Histogram.of(image)._bins
    if len(bins) > 1:
        ours, twin = both_ways(lambda: Partition.at(bins, np.arange(0, len(bins), step)))
        assert (ours.counts, ours.lows, ours.tops) == (twin.counts, twin.lows, twin.tops)
        assert list(map(type, ours.counts + ours.tops)) == list(map(type, twin.counts + twin.tops))
        np.testing.assert_allclose([ours.drops, ours.spreads], [twin.drops, twin.spreads], rtol=1e-9)
        cuts, (built, plain) = np.arange(1, len(bins), step)[None], (CompiledOtsu(bins), Otsu(bins))
        np.testing.assert_array_equal(np.concatenate(built._tables), np.concatenate(plain._tables))
        np.testing.assert_allclose(built.loss(cuts), plain.loss(cuts), rtol=1e-12)
        offsets = bins.half_offsets(slice(None), 0)
        np.testing.assert_allclose(*both_ways(lambda: hump_measures(bins.counts.astype(float), offsets)), rtol=1e-9)


@pytest.mark.parametrize(("scale", "offset"), [(1e-39, 0), (1, 1e7)])
def test_cleaning_beyond_single_precision(scale, offset):
    halves = 4 * (np.indices((64, 64))[1] > 31) + np.random.default_rng(0).normal(size=(64, 64))
    image = (halves * scale + offset).astype("f4")
    np.testing.assert_array_equal(*both_ways(lambda: segment(image, 1, clean=1).labels))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_values_that_change_between_passes_are_refused(dtype):
    values = np.random.default_rng(0).normal(size=(50, 50)).astype(dtype)

    def refused():
        with pytest.raises(InputError, match="changed while it was read"):
            binning.adaptive_bins(Raster(values - 100), values.min(), values.max())

    both_ways(refused)
