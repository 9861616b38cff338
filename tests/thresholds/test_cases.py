"""Small inputs on which other thresholding tools go wrong."""

import numpy as np
import pytest
import tifffile

from otsu_cbo import IGNORED, Histogram, InputError, ThresholdWarning, find_thresholds, segment
from tests.support import CAMERA, noise

pytestmark = pytest.mark.parametrize("method", ["exact", "cbo"])

SIX = [10, 11, 50, 51, 90, 91]
CASES = {
    "many classes": (np.arange(256, dtype=np.uint8), [31, 63, 95, 127, 159, 191, 223]),
    "full 16-bit range": (np.array([1000, 1001, 30000, 30001, 65000, 65535], np.uint16), [1001, 30001]),
    "heavy first bin": ([0, 0, 0, 1, 2], [0]),
    "symmetry": (np.arange(9), [2, 5]),
    "close floats": ([0.0, 0.001, 1.0], [0.0, 0.001]),
    "pooled frames": (Histogram.of([10, 20]) + Histogram.of([200, 210]), [20]),
    "empty leading bins": (Histogram([0, 0, 0, 4, 4, 0, 0, 4, 4, 0]), [4]),
    "huge counts, extra pixel high": (Histogram([2**25, 2**25, 2**25 + 1], [0, 100, 200]), [100]),
    "huge counts, extra pixel low": (Histogram([2**25 + 1, 2**25, 2**25], [0, 100, 200]), [0]),
}


@pytest.mark.parametrize(("image", "expected"), CASES.values(), ids=CASES)
def test_thresholds(method, image, expected):
    assert find_thresholds(image, len(expected), method=method).thresholds.tolist() == expected


def test_side_of_the_threshold(method):
    result = segment([0, 64, 128, 192], 3, method=method)
    assert (result.thresholds.tolist(), result.labels.tolist()) == ([0, 64, 128], [0, 1, 2, 3])


def test_too_few_values(method):
    with pytest.warns(ThresholdWarning, match="only 2 distinct"):
        result = segment(np.array([0, 255], np.uint8), 2, method=method)
    assert (result.thresholds.tolist(), result.levels, len(result.warnings)) == ([0], 1, 1)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_constant(method, dtype):
    with pytest.warns(ThresholdWarning, match="constant"):
        result = segment(np.full((3, 5), 7, dtype), method=method)
    assert (result.thresholds.size, result.classes, result.psnr) == (0, ((15, 7),), np.inf)
    assert result.to_dict()["psnr"] is None
    assert (result.image == 7).all()


def test_mask(method):
    image = np.array([*SIX, 255, 255, 255], np.uint8)
    for result in segment(image, 2, method=method, mask=image < 255), segment(np.ma.masked_equal(image, 255), 2):
        assert result.thresholds.tolist() == [11, 51]
        assert result.labels.tolist() == [0, 0, 1, 1, 2, 2, 255, 255, 255]
    with pytest.raises(InputError, match="no pixel is left"):
        segment(image, 2, method=method, mask=np.zeros(9, bool))


def test_nan(method):
    result = segment([*SIX, np.nan], 2, method=method)
    assert (result.thresholds.tolist(), result.labels[-1]) == ([11.0, 51.0], IGNORED)
    assert np.isnan(result.image[-1])


def test_narrow_volume(method):
    volume = noise((5, 8, 3))
    assert segment(volume, method=method, channel_axis=None).labels.shape == (5, 8, 3)
    assert segment(volume, method=method).labels.shape == (5, 8)


def test_tiff_with_an_invalid_extra_sample(method, tmp_path):
    path = tmp_path / "odd.tif"
    samples = np.dstack([CAMERA, np.full_like(CAMERA, 255)])
    tifffile.imwrite(path, samples, photometric="minisblack", extrasamples=["unassalpha"], metadata=None)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages.first.tags["ExtraSamples"].overwrite(999)
    assert segment(path, method=method).thresholds.tolist() == [19, 55, 107, 147, 182]
