"""Each step against another library, or against a scene whose truth is known."""

from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import color, measure

from otsu_cbo import IGNORED, Histogram, ThresholdWarning, apply_thresholds, compare, find_thresholds, segment
from otsu_cbo._files.reading import opening
from otsu_cbo._filters import tiles
from tests.steps import scenes
from tests.support import CAMERA, LAKE, SAMPLES, pixels, psnr

SMALL = CAMERA[::4, ::4]
EVERY_STEP = [
    {"despeckle": 3, "smooth": 1.5},
    {"preset": "document"},
    {"preset": "nuclei", "flatten_size": 9},
    {"preset": "phases", "levels": 2, "min_size": 5},
    {"flatten": "light", "flatten_size": 7, "log": True, "clean": 1},
]


def test_filters_equal_scipys():
    median = segment(SMALL, 3, despeckle=5)
    np.testing.assert_array_equal(median.labels, segment(ndimage.median_filter(SMALL, 5), 3).labels)
    blurred, expected = segment(SMALL, 3, smooth=2), ndimage.gaussian_filter(SMALL.astype(float), 2)
    assert (blurred.labels != np.digitize(expected, blurred.thresholds, right=True)).sum() <= 3
    assert blurred.thresholds == pytest.approx(segment(expected, 3).thresholds, abs=0.05)


def test_slices_are_filtered_by_their_spacing_and_time_is_not():
    stack = scenes.phases((3, 12, 40, 40), noise=100)[0]
    metadata = {"axes": "TZYX", "unit": "um", "spacing": 4}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(1, 1), metadata=metadata)
    seg = segment("a.tif", 2, smooth=2)
    expected = ndimage.gaussian_filter(stack.astype(float), (0, 0.5, 2, 2))
    assert (seg.labels != np.digitize(expected, seg.thresholds, right=True)).sum() <= 3


@pytest.mark.parametrize(("name", "band"), [("lab-a", 1), ("lab-b", 2), ("saturation", 1)])
def test_colour_measures_equal_scikit_images(name, band):
    rgb = pixels(SAMPLES / "chelsea.png")[::3, ::3]
    expected = (color.rgb2hsv if name == "saturation" else color.rgb2lab)(rgb)[..., band]
    seg = segment(rgb, 2, channel=name)
    assert (seg.labels != segment(expected, 2).labels).mean() < 1e-3
    assert seg.steps == {"channel": name}


@pytest.mark.parametrize("scale", [1, 5])
def test_a_page_lit_from_one_side(scale):
    image, ink = scenes.page(scale)
    assert (segment(image, 1).binary(0) != ink).mean() > 0.2
    assert (segment(image, preset="document").binary(0) != ink).mean() < 0.005


def test_flattening_for_several_classes_keeps_the_images_units():
    image, ink = scenes.page()
    image[:80] = np.where(ink, image * 1.75, image)[:80]  # a paler ink
    seg = segment(image, 2, flatten="light", flatten_size=15)
    expected = np.where(ink, np.arange(160)[:, None] < 80, 2)
    assert (seg.labels != expected).mean() < 0.005
    assert 100 < seg.thresholds[0] < seg.thresholds[1] < 220


def test_faint_and_bright_cells_on_a_glow():
    image, truth = scenes.cells()
    assert segment(image, 1, truth=truth).truth["dice"] < 0.7
    assert segment(image, preset="nuclei", truth=truth).truth["dice"] > 0.95


@pytest.mark.parametrize(
    ("shape", "classes", "noise"), [((48, 48, 48), 3, 250), ((200, 200), 2, 250), ((200, 200), 4, 120)]
)
@pytest.mark.parametrize("shift", [0, -2000])
def test_shaded_phases(shape, classes, noise, shift):
    image, truth = scenes.phases(shape, classes, noise, shading=0.25 if classes < 4 else 0.15)
    assert (segment(image + np.int32(shift), classes - 1, preset="phases").labels == truth).mean() > 0.92


@pytest.mark.parametrize("count", [2, 3, 4, 5])
@pytest.mark.parametrize("convert", [lambda a: a, lambda a: (a // 20).astype(np.uint8), lambda a: a // 20 / 255])
def test_auto_counts_the_phases(count, convert):
    for noise in (0, 100):
        image, truth = scenes.phases((128, 128), count, noise, shading=0)
        assert (segment(convert(image), "auto").labels == truth).mean() > 0.99


def test_auto_counts_phases_under_shading():
    assert segment(scenes.phases((160, 160), 3, 100)[0], "auto", preset="phases").levels == 2


@pytest.mark.parametrize("sigma", [0.6, 2, 20])
@pytest.mark.parametrize("stretch", [1, 257, 1 / 255])
def test_auto_finds_nothing_on_a_blank_page(sigma, stretch):
    blank = np.random.default_rng(0).normal(150, sigma, (200, 200)).round().astype(int) * stretch
    with pytest.warns(ThresholdWarning) as caught:
        assert segment(blank, "auto").levels == 0
    assert any("one mode" in str(one.message) for one in caught)


@pytest.mark.parametrize("dtype", [np.float32, np.uint16])
def test_log_parts_water_from_land(dtype):
    land = scenes.blobs((300, 300), 3, 12) > 0
    rng = np.random.default_rng(0)
    radar = (np.where(land, 2000 * rng.lognormal(0, 0.5, land.shape), 40) * rng.gamma(4, 1 / 4, land.shape)).astype(
        dtype
    )
    radar[0, 0] = 0
    seg = segment(radar, 1, log=True)
    assert (segment(radar, 1).labels == land).mean() < 0.7 < 0.98 < (seg.labels == land).mean()
    np.testing.assert_array_equal(seg.labels, radar > seg.thresholds[0])
    reference = np.exp(find_thresholds(np.log(radar[radar > 0].astype(float)), 1).thresholds)
    assert seg.thresholds == pytest.approx(reference, rel=0.02)
    assert find_thresholds(Histogram.of(radar, log=True), 1, log=True).thresholds == seg.thresholds


def test_clean_outvotes_noise():
    image, truth = scenes.phases((128, 128), 3, 250, shading=0, grain=6)
    assert (segment(image, 2).labels == truth).mean() < 0.9 < 0.96 < (segment(image, 2, clean=1).labels == truth).mean()
    np.testing.assert_array_equal(segment(image, 2, clean=1e-6).labels, segment(image, 2).labels)


@pytest.mark.parametrize("shape", [(128, 128), (24, 40, 40)])
def test_small_regions_go_and_large_ones_stay(shape):
    image = scenes.phases(shape, 3, 200, shading=0)[0]
    before, after = segment(image, 2).labels, segment(image, 2, min_size=20).labels
    regions = [measure.label(labels, background=-1, connectivity=1) for labels in (before, after)]
    assert np.bincount(regions[1].ravel())[1:].min() >= 20
    large = (np.bincount(regions[0].ravel()) >= 20)[regions[0]]
    np.testing.assert_array_equal(after[large], before[large])


@pytest.mark.parametrize("steps", EVERY_STEP, ids=str)
def test_ignored_pixels_do_not_leak(steps):
    mask = scenes.blobs(SMALL.shape, 4) > 0
    first, *others = (segment(np.where(mask, SMALL, filling), mask=mask, **steps) for filling in (0.0, 1e9, np.nan))
    np.testing.assert_array_equal(first.labels == IGNORED, ~mask)
    for other in others:
        np.testing.assert_array_equal(other.labels, first.labels)
    np.testing.assert_array_equal(others[0].image[~mask], 1e9)


@pytest.mark.parametrize("steps", EVERY_STEP, ids=str)
@pytest.mark.parametrize("dtype", ["?", "i1", ">u2", "i4", "u8", "f2", "f4", "f8"])
@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_every_type_and_shape(steps, dtype):
    for image in (SMALL[:40, :40] // 32, SMALL[0], SMALL[:1, :9], np.ones((9, 9))):
        seg = segment(image.astype(dtype), **steps)
        assert (seg.pixels, seg.image.shape) == (image.size, image.shape)
        assert [summary.pixels for summary in seg.classes] == np.bincount(
            seg.labels.ravel(), minlength=seg.levels + 1
        ).tolist()


@pytest.mark.parametrize("steps", EVERY_STEP, ids=str)
@pytest.mark.filterwarnings("ignore:the objects hardly")
def test_streamed_and_dask_volumes_give_the_in_memory_labels(cli, monkeypatch, steps):
    volume = scenes.phases((10, 150, 140))[0]
    volume[2:5, 20:50, 30:90] = 0
    expected = segment(volume, ignore_value=0, **steps)
    np.save("a.npy", volume)
    monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    monkeypatch.setattr(tiles, "_STREAMED_BYTES", 1 << 22)
    flags = [f"--{name.replace('_', '-')}" + f"={value}" * (value is not True) for name, value in steps.items()]
    result = cli("segment", "a.npy", "--ignore-value", 0, *flags, "--labels", "labels.npy", "--json").json
    np.testing.assert_array_equal(np.load("labels.npy"), expected.labels)
    assert (result["steps"], result["psnr"]) == (expected.steps, pytest.approx(expected.psnr))
    lazy = segment(da.from_array(volume, (5, 80, 90)), ignore_value=0, **steps)
    np.testing.assert_array_equal(lazy.labels.compute(), expected.labels)
    np.testing.assert_array_equal(lazy.image.compute(), expected.image)


def test_a_step_that_cannot_stream_says_so(cli, monkeypatch):
    np.save("a.npy", scenes.phases((10, 60, 60))[0])
    monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    monkeypatch.setattr(tiles, "_ANNOUNCED_BYTES", 1000)
    assert "GB of memory" in cli("segment", "a.npy", "--min-size", 500).err


@pytest.mark.parametrize("split", [[], ["--per-slice"]])
def test_saved_thresholds_repeat_their_steps(cli, monkeypatch, split):
    np.save("a.npy", np.array([scenes.page()[0], scenes.page()[0][::-1]]))
    monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    first = cli("segment", "a.npy", "--preset", "document", "--min-size", 4, *split, "--labels", "first.npy", "--json")
    steps = first.json.get("parts", [first.json])[0]["steps"]
    assert list(steps) == ["smooth", "flatten", "flatten_size", "min_size"]
    Path("saved.json").write_text(first.out)
    assert cli("segment", "a.npy", "--thresholds", "saved.json", *split, "--labels", "again.npy").status == 0
    np.testing.assert_array_equal(np.load("again.npy"), np.load("first.npy"))
    if not split:
        np.testing.assert_array_equal(apply_thresholds("a.npy", "saved.json"), np.load("first.npy"))


def test_a_preset_is_only_values_and_options_win():
    image = scenes.cells()[0]
    seg = segment(image, preset="nuclei")
    np.testing.assert_array_equal(segment(image, 1, **seg.steps).labels, seg.labels)
    changed = segment(image, 3, preset="nuclei", flatten="none", min_size=0, smooth=2)
    assert (changed.levels, changed.steps) == (3, {"smooth": 2})
    assert compare(image, preset="nuclei", methods=["exact"])["exact"].levels == 1


def test_measurements_and_psnr_belong_to_the_original(cli):
    done = cli("segment", LAKE, "--preset", "phases", "-l", 2, "--labels", "l.png", "--plot", "p.png", "--json").json
    grey, labels = pixels(LAKE, "L"), pixels("l.png")
    assert done["psnr"] == pytest.approx(psnr(grey, pixels(done["output"]), 255))
    for row in done["measurements"]:
        values = grey[labels == row["class"]]
        assert (row["low"], row["mean"], row["std"]) == pytest.approx((values.min(), values.mean(), values.std()))


@pytest.mark.parametrize("option", ["--despeckle", "--smooth", "--flatten-size", "--min-size", "--clean"])
def test_sizes_out_of_range(cli, option):
    assert cli("segment", LAKE, "--flatten", "dark", option, -1).refused(2, option[2:].replace("-", "_"))
    assert cli("segment", LAKE, "--flatten", "dark", option, 10**7).refused(1 + (option == "--clean"), "give")


def test_threads_change_neither_the_shading_nor_the_warning_of_polarity():
    volume, _ = scenes.phases((24, 64, 64))
    alone, shared = (segment(volume, preset="phases", classes=3, workers=workers) for workers in (1, 2))
    np.testing.assert_array_equal(alone.labels, shared.labels)
    dark_cells = 3000 - scenes.cells()[0]
    for workers in (1, 2):
        with pytest.warns(ThresholdWarning) as caught:
            segment(dark_cells, preset="nuclei", workers=workers)
        assert any("darker than their background" in str(warning.message) for warning in caught)
