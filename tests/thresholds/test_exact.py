import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.filters import threshold_multiotsu as skimage_multiotsu

from otsu_cbo import Histogram, InputError, find_thresholds, threshold_multiotsu
from tests.support import CAMERA, LAKE, deep_camera, enumerated, squared_error


@st.composite
def histograms(draw, values, counts):
    greys = sorted(draw(st.lists(values, min_size=2, max_size=9, unique=True)))
    weights = draw(st.lists(counts, min_size=len(greys), max_size=len(greys)))
    return greys, weights, draw(st.integers(1, len(greys) - 1))


@pytest.mark.parametrize("method", ["exact", "cbo", "pso"])
@given(histograms(st.integers(0, 20), st.integers(1, 4)))
def test_small_histograms_match_enumeration_ties_included(method, case):
    values, counts, levels = case
    found = find_thresholds(Histogram(counts, values), levels, method=method)
    best, error = enumerated(values, counts, levels)
    assert (found.optimal, found.gap_db) == (True, 0)
    assert squared_error(values, counts, [values.index(t) + 1 for t in found.thresholds]) == error
    assert method != "exact" or found.thresholds.tolist() == best


@pytest.mark.parametrize(
    "values",
    [st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False)],
    ids=["int64", "float64"],
)
@given(data=st.data())
def test_values_of_any_size_match_enumeration(values, data):
    values, counts, levels = data.draw(histograms(values, st.integers(1, 10**6)))
    found = find_thresholds(Histogram(counts, values), levels, method="exact")
    cuts = [values.index(threshold) + 1 for threshold in found.thresholds.tolist()]
    assert squared_error(values, counts, cuts) * 10**6 <= enumerated(values, counts, levels)[1] * (10**6 + 1)


def textbook_error(values, counts, levels):
    """The least squared error by the plain quadratic programme."""
    weight, moment, square = (np.r_[0, np.cumsum(counts * (values - values.mean()) ** k)] for k in range(3))
    with np.errstate(all="ignore"):
        cost = (square - square[:, None]) - (moment - moment[:, None]) ** 2 / (weight - weight[:, None])
    cost[np.tril_indices(len(weight))] = np.inf
    best = cost[0]
    for _ in range(levels):
        best = (best[:, None] + cost).min(axis=0)
    return best[-1]


@pytest.mark.parametrize("levels", [1, 2, 5, 12, 40])
@pytest.mark.parametrize("seed", range(8))
def test_deep_histograms_match_the_textbook_programme(seed, levels):
    rng = np.random.default_rng(seed)
    values = np.cumsum(rng.pareto(1.5, 1200) + 0.01) if seed % 2 else np.arange(1200.0)
    hills = sum(np.exp(-(((np.arange(1200) - rng.uniform(0, 1200)) / rng.uniform(3, 150)) ** 2)) for _ in range(7))
    counts = 1 + rng.poisson(hills * 10 ** (seed // 2 * 2))
    found = find_thresholds(Histogram(counts, values), levels, method="exact")
    labels = np.searchsorted(found.thresholds, values)
    means = np.bincount(labels, counts * values) / np.bincount(labels, counts)
    assert counts @ (values - means[labels]) ** 2 == pytest.approx(textbook_error(values, counts, levels), rel=1e-9)


@pytest.mark.parametrize("outliers", [[-3.4e38], [1e30, 1e20], [-1.7e308, -1e100, 1.7e308]])
@pytest.mark.parametrize("method", ["exact", "cbo"])
@pytest.mark.filterwarnings("ignore:one class is just")
def test_far_outliers_take_a_class_each_and_change_nothing_else(outliers, method):
    ordinary = deep_camera()[::8, ::8].ravel()
    expected = find_thresholds(ordinary, 3, method="exact")
    found = find_thresholds(np.r_[ordinary, outliers], 3 + len(outliers), method=method)
    assert set(expected.thresholds) <= set(found.thresholds)
    assert found.optimal


def test_reference_thresholds():
    assert find_thresholds(CAMERA, 5, method="exact").thresholds.tolist() == [19, 55, 107, 147, 182]
    assert find_thresholds(LAKE, 5, method="exact").thresholds.tolist() == [51, 80, 123, 162, 204]


def test_all_sixteen_bit_values_are_cut_evenly():
    found = find_thresholds(np.arange(65536, dtype=np.uint16), 7, method="exact")
    assert found.thresholds.tolist() == [8192 * k - 1 for k in range(1, 8)]


@pytest.mark.parametrize("classes", [2, 3, 4])
@pytest.mark.parametrize(
    "image", [CAMERA, CAMERA / 255, CAMERA.astype(np.int16) - 100], ids=["uint8", "float", "int16"]
)
def test_multiotsu_agrees_with_scikit_image(image, classes):
    ours, theirs = threshold_multiotsu(image, classes), skimage_multiotsu(image, classes)
    assert (ours.tolist(), ours.dtype) == (theirs.tolist(), theirs.dtype)


def test_multiotsu_takes_histograms_and_bin_counts():
    counts = np.bincount(CAMERA.ravel())
    assert threshold_multiotsu(hist=counts).tolist() == [87, 176]
    assert threshold_multiotsu(hist=(counts / counts.sum(), np.arange(256) / 2)).tolist() == [43.5, 88]
    assert threshold_multiotsu(CAMERA / 255, nbins=32).tolist() == skimage_multiotsu(CAMERA / 255, nbins=32).tolist()
    with pytest.raises(InputError, match="only 2"):
        threshold_multiotsu(np.array([0, 9]), classes=3)
