"""A prepared image's scale is explicit, and thresholds never cross from one to another unnoticed."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from otsu_cbo import Histogram, InputError, ThresholdWarning, apply_thresholds, find_thresholds, segment
from tests.steps import scenes
from tests.support import CAMERA, ROOT, SAMPLES, pixels

PAGE = pixels(ROOT / "docs/examples/page.png", "L")
TWO_TONE = np.where(scenes.page()[1], 40, 200).astype(np.uint8)
CAT = pixels(SAMPLES / "chelsea.png")[::3, ::3]


@pytest.mark.parametrize(
    ("image", "options"),
    [
        (PAGE, {"preset": "document"}),
        (PAGE, {"preset": "document", "classes": 3}),
        (PAGE, {"flatten": "light", "levels": 1, "even_contrast": False}),
        (scenes.cells()[0], {"preset": "nuclei"}),
        (scenes.phases((90, 90))[0], {"preset": "phases", "classes": 3}),
    ],
)
def test_a_histogram_made_with_steps_gives_the_thresholds_of_segment(image, options):
    expected, histogram = segment(image, **options), Histogram.of(image, **options)
    for found in (find_thresholds(histogram, expected.levels), find_thresholds(histogram, **options)):
        assert (found.thresholds.tolist(), found.scale) == (expected.thresholds.tolist(), expected.scale)
        assert histogram.scale == found.scale
    np.testing.assert_array_equal(apply_thresholds(image, found, preset=options.get("preset")), expected.labels)


def test_a_sum_of_histograms_keeps_its_scale():
    images = [PAGE, scenes.page()[0], TWO_TONE]
    total = pickle.loads(pickle.dumps(sum(Histogram.of(image, preset="document") for image in images)))
    assert total.counts.sum() == sum(image.size for image in images)
    assert (total.scale, find_thresholds(total, 1).scale) == ("grey evened on light",) * 2
    assert 0 <= total.values[0] < total.values[-1] <= 1


@pytest.mark.parametrize(
    "other",
    [{}, {"preset": "document", "classes": 3}, {"preset": "nuclei"}, {"flatten": "dark", "classes": 3}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_histograms_of_different_scales_are_not_added(other):
    with pytest.raises(InputError, match=r"scale.*evened on light.*same steps"):
        Histogram.of(PAGE, preset="document") + Histogram.of(PAGE, **other)


def test_smoothing_and_ones_own_counts_are_no_other_scale():
    total = Histogram([1, 2]) + Histogram.of(CAMERA, smooth=1) + Histogram.of(CAMERA)
    assert (total.scale, total.counts.sum(), find_thresholds(total, 1).steps) == ("grey", 2 * CAMERA.size + 3, {})


@pytest.mark.parametrize("flatten", ["light", "dark"])
def test_saved_thresholds_of_fewer_classes_than_were_asked_for(cli, flatten):
    np.save("a.npy", TWO_TONE if flatten == "light" else 255 - TWO_TONE)
    first = cli("segment", "a.npy", "--flatten", flatten, "--classes", 3, "--labels", "first.npy", "--json")
    Path("saved.json").write_text(first.out)
    again = cli("segment", "a.npy", "--thresholds", "saved.json", "--labels", "again.npy", "--json").json
    assert len(np.unique(np.load("first.npy"))) > 1
    np.testing.assert_array_equal(np.load("again.npy"), np.load("first.npy"))
    assert (again["scale"], again["warnings"]) == (first.json["scale"], [])


@pytest.mark.parametrize(
    ("saved", "applied"),
    [
        ({"levels": 1}, {"preset": "document"}),
        ({"preset": "document"}, {"flatten": "none"}),
        ({"preset": "document"}, {"even_contrast": False}),
        ({"preset": "document"}, {"flatten": "dark"}),
    ],
    ids=str,
)
def test_thresholds_are_not_applied_on_another_scale(saved, applied):
    found = segment(PAGE, **saved)
    Path("saved.json").write_text(json.dumps(found.to_dict()))
    segment(PAGE, thresholds=found, save_preset="saved.toml")
    for given in ({"thresholds": found}, {"thresholds": "saved.json"}):
        with pytest.raises(InputError, match="on the scale"):
            segment(PAGE, **given, **applied)
    if "preset" not in applied:
        with pytest.raises(InputError, match="on the scale"):
            segment(PAGE, preset="saved.toml", **applied)


def test_evening_is_switched_on_and_off_by_name(cli):
    image = scenes.cells()[0]
    np.save("a.npy", image)
    off = cli("segment", "a.npy", "--preset", "nuclei", "--no-even-contrast", "--json").json
    assert (off["scale"], off["steps"]["even_contrast"]) == ("grey above background", False)
    assert 100 < off["thresholds"][0] < 1000
    on = segment(image, preset="nuclei", classes=3, even_contrast=True)
    assert (on.scale, on.levels) == ("grey evened on dark", 2)
    assert on.thresholds.max() < 2
    np.testing.assert_array_equal(segment(image, 2, **on.steps).labels, on.labels)
    assert cli("segment", "a.npy", "--even-contrast").refused(2, "even_contrast", "light or dark")


@pytest.mark.parametrize("stretch", [1, 257, 1 / 256])
def test_the_grey_step_is_measured(stretch):
    image = CAMERA.astype(int) * stretch
    assert segment(image, 1).grey_step == Histogram.of(image, smooth=1).grey_step == stretch


def test_none_switches_a_step_off_and_other_words_are_refused():
    assert segment(CAMERA, 2, log="none", smooth="none").steps == segment(CAMERA, 2, log="false").steps == {}
    for wrong in ("perhaps", [1]):
        with pytest.raises(InputError, match="log is"):
            segment(CAMERA, 2, log=wrong)


@pytest.mark.parametrize("measure", ["lab-a", "lab-b", "saturation"])
def test_a_measure_of_colour_does_not_depend_on_storage(measure):
    expected = pytest.approx(segment(CAT, 1, channel=measure).thresholds, rel=1e-3)
    for image in (CAT.astype(np.float32), CAT / 255, CAT.astype(np.uint16) * 257, CAT.astype(int)):
        assert segment(image, 1, channel=measure).thresholds == expected
    assert segment(CAT * 16.0, 1, channel=measure, data_range=255 * 16).thresholds == expected


def test_a_white_that_cannot_be_told_is_asked_for():
    with pytest.raises(InputError, match="data_range"):
        segment(CAT * 16.0, 1, channel="lab-a")
    with pytest.warns(ThresholdWarning, match="takes 1 for white.*data_range=255"):
        segment(CAT / 20, 1, channel="lab-a")


def test_a_histogram_refuses_what_it_was_not_made_with_and_saves_what_it_was():
    histogram = Histogram.of(PAGE, preset="document", ignore_value=255)
    Path("range.toml").write_text("valid-range = [100, 200]")
    with pytest.raises(InputError, match="on the scale"):
        find_thresholds(histogram, preset="document", classes=3)
    with pytest.raises(InputError, match=r"Histogram\.of"):
        find_thresholds(histogram, preset="range.toml")
    found = find_thresholds(histogram, 1, save_preset="saved.toml")
    assert segment(PAGE, preset="saved.toml").thresholds == found.thresholds


def test_none_overrules_a_saved_size():
    saved = segment(PAGE, preset="document", flatten_size=99)
    assert segment(PAGE, thresholds=saved, flatten_size="none").steps == segment(PAGE, preset="document").steps
