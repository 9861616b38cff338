import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otsu_cbo import Histogram, InputError, ThresholdWarning, Tsallis, find_thresholds, segment
from tests.support import CAMERA, SAMPLES, deep_camera, pixels


def definition(criterion, values, counts, cuts, q=0.8):
    """Each criterion as the literature states it."""
    p, g = np.asarray(counts) / np.sum(counts), np.asarray(values, float)
    classes = [(p[a:b], g[a:b]) for a, b in itertools.pairwise([0, *cuts, len(p)])]
    if criterion == "kapur":
        return sum(-(w / w.sum() * np.log(w / w.sum())).sum() for w, _ in classes)
    if criterion == "cross-entropy":
        return sum((w * (v + 1) * np.log((v + 1) / np.average(v + 1, weights=w))).sum() for w, v in classes)
    if criterion == "tsallis":
        entropies = [(1 - ((w / w.sum()) ** q).sum()) / (q - 1) for w, _ in classes]
        return sum(entropies) + (1 - q) * math.prod(entropies)
    if criterion == "otsu":
        return sum(w.sum() * (np.average(v, weights=w) - p @ g) ** 2 for w, v in classes)
    on_threshold = sum(p[cut - 1] for cut in cuts if g[cut] - g[cut - 1] == 1)
    return (1 - on_threshold) * sum((w @ v) ** 2 / w.sum() for w, v in classes)


def best_value(criterion, values, counts, levels, **options):
    cuts = itertools.combinations(range(1, len(values)), levels)
    return (min if criterion == "cross-entropy" else max)(
        definition(criterion, values, counts, c, **options) for c in cuts
    )


@pytest.mark.parametrize("method", ["exact", "cbo"])
@pytest.mark.parametrize(
    ("criterion", "expected"),
    [("otsu", [46, 100, 145, 182]), ("kapur", [49, 115, 165, 222]), ("cross-entropy", [15, 48, 108, 175])],
)
def test_reference_thresholds(criterion, expected, method):
    found = find_thresholds(CAMERA, 4, criterion=criterion, method=method)
    assert (found.thresholds.tolist(), found.optimal, found.criterion) == (expected, True, criterion)
    value = definition(criterion, range(256), np.bincount(CAMERA.ravel()), np.add(expected, 1))
    assert (found.criterion_value, found.criterion_optimum) == pytest.approx((value, value))
    assert (found.gap_db is None) == (criterion != "otsu")


@pytest.mark.parametrize("criterion", ["kapur", "cross-entropy"])
@given(st.dictionaries(st.integers(0, 255), st.integers(1, 1000), min_size=4, max_size=8), st.integers(1, 3))
def test_exact_matches_enumeration(criterion, table, levels):
    values, counts = zip(*sorted(table.items()), strict=True)
    found = find_thresholds(Histogram(counts, values), levels, criterion=criterion, method="exact")
    reached = definition(criterion, values, counts, [values.index(t) + 1 for t in found.thresholds])
    assert reached == pytest.approx(best_value(criterion, values, counts, levels), abs=1e-9)


@pytest.mark.parametrize("criterion", ["kapur", "cross-entropy"])
def test_exact_matches_enumeration_on_many_bins(criterion):
    counts = np.random.default_rng(0).integers(1, 1000, 450) ** 2
    found = find_thresholds(Histogram(counts), 1, criterion=criterion, method="exact")
    assert found.criterion_value == pytest.approx(best_value(criterion, range(450), counts, 1))
    assert find_thresholds(Histogram(counts), 4, criterion=criterion).criterion_value == pytest.approx(
        find_thresholds(Histogram(counts), 4, criterion=criterion, method="exact").criterion_value
    )


@pytest.mark.parametrize(
    ("criterion", "name", "options"),
    [("tsallis", "tsallis", {}), (Tsallis(4), "tsallis", {"q": 4}), ("valley", "valley", {})],
)
def test_swarm_matches_enumeration_where_nothing_is_exact(criterion, name, options):
    image = CAMERA // 10
    image = image[image != 7]  # an empty level, where the valley is deepest
    values, counts = np.unique(image, return_counts=True)
    found = find_thresholds(image, 3, criterion=criterion)
    assert found.criterion_value == pytest.approx(best_value(name, values, counts, 3, **options), rel=1e-10)
    assert (found.gap_db, found.optimal, found.criterion_optimum) == (None, None, None)
    with pytest.raises(InputError, match="one term for each class"):
        find_thresholds(image, 3, criterion=criterion, method="exact")


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_valley_agrees_with_itk(levels):
    sitk = pytest.importorskip("SimpleITK")
    itk = sitk.OtsuMultipleThresholdsImageFilter()
    itk.SetNumberOfThresholds(levels)
    itk.SetNumberOfHistogramBins(256)
    itk.SetValleyEmphasis(True)
    # ITK spreads its bins over the image's range, so they are grey levels only if that is 0 to 255.
    for image in (CAMERA, np.r_[pixels(SAMPLES / "coins.png").ravel(), np.arange(256, dtype=np.uint8)][None]):
        theirs = sitk.GetArrayFromImage(itk.Execute(sitk.GetImageFromArray(image)))
        np.testing.assert_array_equal(segment(image, levels, criterion="valley").labels, theirs)


def test_cross_entropy_shifts_negative_data_and_says_so():
    with pytest.warns(ThresholdWarning, match="count up from -300"):
        found = find_thresholds(CAMERA.astype(np.int16) - 300, 4, criterion="cross-entropy")
    assert (found.thresholds + 300).tolist() == [15, 48, 108, 175]
    floats = find_thresholds((CAMERA + 1.0) / 256, 4, criterion="cross-entropy")
    assert (floats.thresholds * 256 - 1).tolist() == [15, 48, 108, 175]


def test_entropy_is_binned_above_4096_values():
    assert not find_thresholds(np.arange(4096), 1, criterion="kapur").binned
    image = deep_camera()
    result = segment(image, 2, criterion="kapur")
    assert result.binned
    assert [c.pixels for c in result.classes] == np.bincount(result.labels.ravel()).tolist()
    np.testing.assert_allclose(result.thresholds, find_thresholds(CAMERA, 2, criterion="kapur").thresholds, atol=3)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_own_criterion_at_any_scale(scale):
    def equal_classes(histogram, thresholds):
        below = histogram.counts.cumsum()[histogram.values.searchsorted(thresholds)]
        scores = -np.diff(below, prepend=0, append=histogram.counts.sum()).std(axis=1) * scale
        return np.where(thresholds[:, 0] < 5, np.nan, scores)

    found = find_thresholds(np.arange(200) ** 2, 3, criterion=equal_classes)
    assert (found.thresholds.tolist(), found.criterion, found.criterion_value) == ([49**2, 99**2, 149**2], "custom", 0)


def test_bad_criteria():
    with pytest.raises(InputError, match="no finite score"):
        find_thresholds(CAMERA, criterion=lambda histogram, thresholds: np.full(len(thresholds), np.nan))
    with pytest.raises(InputError, match="one score for each row"):
        find_thresholds(CAMERA, criterion=lambda histogram, thresholds: 1.0)
    with pytest.raises(InputError, match="otsu, kapur"):
        find_thresholds(CAMERA, criterion="li")
    with pytest.raises(InputError, match="Kapur"):
        Tsallis(1)


@pytest.mark.parametrize("options", [{}, {"method": "uniform"}, {"criterion": "kapur", "method": "exact"}], ids=str)
@pytest.mark.parametrize("target", [5, 26, 31.5])
def test_target_psnr_takes_the_fewest_levels(target, options):
    found = find_thresholds(CAMERA, target_psnr=target, **options)
    assert found.psnr >= target
    assert all(find_thresholds(CAMERA, levels, **options).psnr < target for levels in range(1, found.levels))


def test_target_psnr_at_its_limits():
    assert find_thresholds([1, 2, 9], target_psnr=500).levels == 2
    with pytest.raises(InputError, match="out of reach: 254 levels"):
        find_thresholds(np.arange(300), target_psnr=500, method="exact")
    with pytest.raises(InputError, match="only one"):
        find_thresholds(CAMERA, 3, target_psnr=30)
