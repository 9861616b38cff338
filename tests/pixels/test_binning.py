import numpy as np
import pytest

from otsu_cbo import Histogram, find_thresholds, segment
from otsu_cbo._thresholds import bins
from tests.support import deep_camera, psnr

BASE = deep_camera().ravel()[::2]
RNG = np.random.default_rng(0)
IMAGES = {
    "float64": BASE,
    "float32": BASE.astype(np.float32),
    "int32": (BASE * 1e6 - 1e8).astype(np.int32),
    "uint64": (BASE * 1e6).astype(np.uint64) + 2**50,
    "hot pixel": np.r_[BASE, 1e9].astype(np.float32),
    "warm pixels": np.r_[BASE, RNG.uniform(1e3, 1e5, 30)],
    "unmarked nodata": np.r_[BASE, [-3.4e38] * 50_000].astype(np.float32),
    "far clusters": np.r_[BASE, BASE[::3] + 1e9],
    "heavy tail": RNG.lognormal(0, 3, 100_000),
    "mostly zero": np.r_[BASE[::-1], np.zeros(500_000)],
}


def unbinned(image):
    values, counts = np.unique(image, return_counts=True)
    return Histogram(counts, values)


@pytest.mark.parametrize("image", IMAGES.values(), ids=IMAGES)
@pytest.mark.parametrize(("levels", "method"), [(5, "cbo"), (12, "exact")])
@pytest.mark.filterwarnings("ignore:one class is just")
def test_binned_result_is_true_to_the_pixels_and_near_the_unbinned_optimum(image, levels, method):
    result = segment(image, levels, method=method)
    assert result.binned
    assert result.to_dict()["binned"] is True
    assert np.isin(result.thresholds, image).all()
    for label, summary in enumerate(result.classes):
        members = image[result.labels == label]
        assert (summary.pixels, summary.mean) == (members.size, pytest.approx(members.mean(dtype=float), rel=1e-8))
    assert result.psnr == pytest.approx(psnr(image, result.image, result.data_range), abs=1e-6)
    assert result.psnr > find_thresholds(unbinned(image), levels, method="exact").psnr - 0.001


def test_binning_starts_above_65536_values():
    assert not Histogram.of(np.arange(65536.0).repeat(20)).binned
    assert Histogram.of(np.arange(65537.0).repeat(20)).binned


@pytest.mark.parametrize("options", [{"method": "uniform"}, {"thresholds": [-1, 40.123, 150.5, 999]}], ids=str)
def test_thresholds_inside_a_bin_still_agree_with_the_pixels(options):
    result = segment(BASE, **options)
    counts = np.bincount(np.searchsorted(result.thresholds, BASE), minlength=result.levels + 1)
    assert [summary.pixels for summary in result.classes] == counts.tolist()
    assert result.psnr == pytest.approx(psnr(BASE, result.image, np.ptp(BASE)), abs=1e-8)


def test_order_shift_and_scale_leave_a_binned_partition():
    labels = segment(BASE).labels
    np.testing.assert_array_equal(segment(BASE[::-1]).labels[::-1], labels)
    for moved in (BASE * 3.7 - 1000, BASE * 1e-200, (BASE - 128) * 1e306):
        np.testing.assert_array_equal(segment(moved).labels, labels)


@pytest.mark.parametrize("limit", [1 << 19, 1 << 13])
def test_binned_histograms_pool(limit, monkeypatch):
    monkeypatch.setattr(bins, "_MOST_POOLED_BINS", limit)
    monkeypatch.setattr(bins, "_KEPT_BOUNDARIES", limit // 2)
    frames = [BASE, BASE * 0.7 + 3, np.array([-3e38, 5.0])]
    pooled = sum(Histogram.of(frame) for frame in frames)
    assert len(pooled.counts) <= 1.5 * limit
    everything = np.concatenate(frames)
    found = find_thresholds(pooled)
    assert found.pixels == everything.size
    best = find_thresholds(unbinned(everything), method="exact")
    assert segment(everything, thresholds=found.thresholds).psnr > best.psnr - 0.001
