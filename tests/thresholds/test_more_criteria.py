"""Yen's, Kittler and Illingworth's and Zack's criteria, against scikit-image and enumeration."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import filters

from otsu_cbo import Histogram, InputError, find_thresholds, segment
from tests.support import CAMERA, SAMPLES, deep_camera, pixels

PICTURES = [pixels(path, "L") for path in sorted(SAMPLES.glob("*.png"))]


@pytest.mark.parametrize("image", [*PICTURES, 255 - PICTURES[1], CAMERA.astype(np.uint16) * 3], ids=range(7))
@pytest.mark.parametrize(
    ("name", "reference"), [("yen", filters.threshold_yen), ("triangle", filters.threshold_triangle)]
)
@pytest.mark.parametrize("method", ["exact", "cbo"])
def test_one_threshold_is_scikit_images(image, name, reference, method):
    seg = segment(image, 1, criterion=name, method=method)
    np.testing.assert_array_equal(seg.binary(), image > reference(image))
    assert seg.optimal


def test_the_triangle_on_floats():
    image = deep_camera()[::3, ::3]
    np.testing.assert_array_equal(
        segment(image, criterion="triangle", method="exact").binary(), image > filters.threshold_triangle(image)
    )
    with pytest.raises(InputError, match="one threshold"):
        segment(image, 2, criterion="triangle")


def yen(shares, values):
    return -np.log(np.sum((shares / shares.sum()) ** 2))


def minimum_error(shares, values):
    variance = np.cov(values, aweights=shares, ddof=0) + 1 / 12
    return shares.sum() * np.log(variance / shares.sum() ** 2)


@given(st.lists(st.integers(1, 500), min_size=5, max_size=10), st.integers(1, 3))
def test_several_thresholds_are_those_of_enumeration(counts, levels):
    shares, values = np.array(counts) / sum(counts), np.arange(len(counts))
    for name, term, best, constant in (("yen", yen, max, 0), ("minimum-error", minimum_error, min, 1)):
        totals = (
            constant
            + sum(term(shares[start:stop], values[start:stop]) for start, stop in pairwise([0, *cuts, len(counts)]))
            for cuts in combinations(values[1:], levels)
        )
        expected = best(totals)
        for method in ("exact", "cbo"):
            found = find_thresholds(Histogram(counts), levels, criterion=name, method=method)
            assert (found.criterion_value, found.optimal) == (pytest.approx(expected, abs=1e-9), True)


@pytest.mark.parametrize("stretch", [1, 200.5])
def test_the_minimum_error_is_near_that_of_bayes_for_unequal_classes(stretch):
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.normal(60, 5, 95_000), rng.normal(140, 25, 5_000)]) * stretch
    grid = np.linspace(60, 140, 801)
    odds = np.log(0.95 / 5) - ((grid - 60) / 5) ** 2 / 2 - np.log(0.05 / 25) + ((grid - 140) / 25) ** 2 / 2
    found = find_thresholds(values, 1, criterion="minimum-error")
    assert found.thresholds[0] / stretch == pytest.approx(grid[np.abs(odds).argmin()], abs=3)
