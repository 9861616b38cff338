import numpy as np
import pytest

from otsu_cbo import Histogram, compare, segment
from otsu_cbo._pipeline import feature_similarity
from tests.support import CAMERA, LAKE

LARGE = np.tile(CAMERA, (2, 2))[:800, :901]


def fsim(image, levels=3, **options):
    return compare(image, levels, methods=["exact"], fsim=True, **options)["exact"].fsim


# From piq 0.8.0. It places its cells otherwise than FSIM's authors from a third down, so it got LARGE already reduced.
@pytest.mark.parametrize(
    ("image", "at_one", "at_five"),
    [
        (CAMERA, 0.735184, 0.935362),
        (LAKE, 0.776876, 0.904170),
        (CAMERA[100:301, 50:205], 0.741105, 0.904914),
        (LARGE, 0.791387, 0.922440),
    ],
    ids=["camera", "lake", "odd sides", "reduced to a third"],
)
def test_it_equals_another_implementation(image, at_one, at_five):
    assert [fsim(image, 1), fsim(image, 5)] == pytest.approx([at_one, at_five], abs=1e-4)


def test_bands_types_and_copies_of_a_plane_change_nothing(monkeypatch):
    whole = fsim(LARGE)
    assert fsim(LARGE.astype(np.uint16) * 257) == pytest.approx(whole, abs=2e-3)  # the means are rounded less
    assert fsim(np.stack([LARGE] * 2)) == pytest.approx(whole)
    monkeypatch.setattr(feature_similarity, "_BAND_PIXELS", 901 * 50)
    assert fsim(LARGE) == pytest.approx(whole)


def test_what_ignored_pixels_hold_does_not_matter():
    mask = np.ones(CAMERA.shape, bool)
    mask[:200] = False
    holed, marked = (np.where(mask, CAMERA, filler) for filler in (np.nan, -3e38))
    assert 0.7 < fsim(holed, data_range=255) < 1
    assert fsim(holed, data_range=255) == fsim(marked, mask=mask, data_range=255)


def test_perfect_and_impossible_cases():
    assert fsim(segment(CAMERA, 3).image) == 1
    assert fsim(CAMERA[:5]) is None
    assert fsim(Histogram.of(CAMERA)) is None
    assert compare(CAMERA, 1, methods=["exact"])["exact"].fsim is None


def test_means_are_over_all_runs():
    options = {"methods": ["pso"], "budget": 130, "polish": False, "fsim": True}
    (row,) = compare(CAMERA[::4, ::4], 4, runs=10, **options).rows
    singles = [compare(CAMERA[::4, ::4], 4, seed=seed, **options).rows[0] for seed in range(10)]
    for index in ("ssim", "fsim"):
        scores = [single[index] for single in singles]
        assert (row[f"{index}_mean"], row[f"{index}_std"]) == pytest.approx((np.mean(scores), np.std(scores, ddof=1)))
        assert row[index] == pytest.approx(scores[row["seed"]])
