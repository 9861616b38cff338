"""What real scans and micrographs have beside their subject: borders, hot pixels, empty fields and rare phases."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from otsu_cbo import InputError, ThresholdWarning, segment
from tests.steps.scenes import cells, dice, page, unequal_phases
from tests.support import LAKE, SAMPLES


@pytest.mark.parametrize(("black", "white"), [(3, 0), (10, 0), (40, 0), (6, 4)])
def test_a_black_border_does_not_hide_faint_ink(black, white):
    _, ink = page(3)
    faint = np.random.default_rng(0).normal(200 - 40 * ink, 2).astype(np.uint8)
    found = ~segment(np.pad(np.pad(faint, black), white, constant_values=200), preset="document").binary()
    edge = black + white
    assert dice(found[edge:-edge, edge:-edge], ink) > 0.97
    assert white or not found[: black - 1].any()


@pytest.mark.parametrize("side", [1, 2])
def test_a_hot_spot_does_not_hide_the_cells(side):
    image, true = cells()
    image[50 : 50 + side, 55 : 55 + side] = 65535
    assert dice(segment(image, preset="nuclei").binary(), true) > 0.9


@pytest.mark.parametrize("noise", [5, 15])
def test_a_few_cells_in_a_wide_field(noise):
    rows, columns = np.ogrid[:700, :700]
    true = (np.hypot(rows - 100, columns - 200) < 10) | (np.hypot(rows - 500, columns - 420) < 14)
    image = np.random.default_rng(0).normal(400 + 150 * ndimage.gaussian_filter(true * 1.0, 1), noise)
    assert dice(segment(image, preset="nuclei").binary(), true) > 0.93


@pytest.mark.parametrize("noise", [0.4, 15])
def test_an_empty_field_stays_empty_also_under_saved_thresholds(noise):
    Path("saved.json").write_text(json.dumps(segment(cells()[0], preset="nuclei").to_dict()))
    empty = np.random.default_rng(0).normal(200, noise, (200, 260)).round().astype(np.uint16)
    for options in ({"preset": "nuclei"}, {"thresholds": "saved.json"}, {"preset": "nuclei", "levels": "auto"}):
        with pytest.warns(ThresholdWarning):
            assert not segment(empty, **options).binary().any()


def test_a_blank_page_lit_from_one_side_has_no_ink():
    blank = np.random.default_rng(0).normal(np.linspace(120, 205, 256), 3, (256, 256)).astype(np.uint8)
    with pytest.warns(ThresholdWarning, match="noise"):
        assert segment(blank, preset="document").binary().mean() > 0.99
    with pytest.warns(ThresholdWarning, match="one mode"):
        assert segment(blank, "auto", preset="document").levels == 0


def test_faint_cells_get_a_remedy_that_works():
    _, true = cells()
    image = np.random.default_rng(0).normal(100 + 20 * true, 10)
    with pytest.warns(ThresholdWarning, match="hardly stand out.*smooth="):
        segment(image, preset="nuclei")
    assert dice(segment(image, preset="nuclei", smooth=2.5).binary(), true) > 0.9


@pytest.mark.parametrize("shares", [(0.01, 0.99), (0.97, 0.03), (0.05, 0.1, 0.6, 0.2, 0.05)])
def test_rare_phases_under_shading(shares):
    image, truth = unequal_phases(shares, 100, 0.2)
    assert (segment(image, len(shares) - 1, preset="phases").labels == truth).mean() > 0.995


def test_a_phase_that_is_cut_in_two_gets_a_warning():
    with pytest.warns(ThresholdWarning, match="overlap"):
        segment(unequal_phases((0.01, 0.99), 300, 0.25)[0], preset="phases")


@pytest.mark.parametrize("steps", [{"smooth": 1}, {"log": True}, {"preset": "phases"}], ids=str)
@pytest.mark.parametrize(("count", "noise"), [(2, 0), (3, 80), (5, 20)])
def test_auto_takes_neither_edges_nor_grey_steps_for_phases(steps, count, noise):
    image = (unequal_phases([1 / count] * count, noise, shape=(128, 128))[0] / 20 - 20).round().astype(np.uint8)
    assert segment(image, "auto", **steps).levels == count - 1


def test_auto_finds_cells_that_have_no_mode_of_their_own():
    image, true = cells()
    assert dice(segment(image // 40, "auto", preset="nuclei").binary(), true) > 0.9


def test_a_class_that_cleaning_empties_is_named():
    image = np.zeros((40, 40), np.uint8)
    image[::8, ::8] = 9
    with pytest.warns(ThresholdWarning, match="class 1 had only specks"):
        assert not segment(image, 1, min_size=5).labels.any()


@pytest.mark.parametrize("preset", ["document", "nuclei", "phases"])
def test_one_pixel(preset):
    with pytest.warns(ThresholdWarning):
        assert segment([[7]], preset=preset).levels == 0


def test_saved_thresholds_of_a_colour_measure_take_no_other_channel():
    Path("saved.json").write_text(json.dumps(segment(LAKE, 1, channel="saturation").to_dict()))
    with pytest.raises(InputError, match="of saturation"):
        segment(LAKE, thresholds="saved.json", channel=0)


@pytest.mark.parametrize("preset", ["document", "nuclei"])
def test_the_detail_of_a_photograph_is_not_called_noise(preset):
    assert not any(segment(path, preset=preset).warnings for path in SAMPLES.glob("*.*g"))


def discs(radius=18):
    rows, columns = np.ogrid[:300, :300]
    return (np.hypot(rows - 130, columns - 125) < radius) | (np.hypot(rows - 170, columns - 180) < radius)


def test_a_mask_around_the_middle():
    image, middle = np.random.default_rng(0).normal(200 - 120 * discs(), 3), np.pad(np.ones((140, 140), bool), 80)
    assert dice(segment(image, "auto", preset="document", mask=middle).labels == 0, discs()) > 0.97


def test_bars_that_cross_the_whole_image():
    bars = np.tile(np.repeat([0, 1] * 5 + [0], [60, 4, 20, 20, 20, 8, 20, 18, 20, 12, 60]), (120, 1)) > 0
    assert dice(~segment(np.random.default_rng(0).normal(200 - 150 * bars, 3), preset="document").binary(), bars) > 0.97


def test_one_grey_step_is_no_noise_in_a_drawing():
    assert dice(segment(discs(), preset="nuclei").binary(), discs()) > 0.97
    assert dice(~segment(~discs(), preset="document").binary(), discs()) > 0.97
    assert segment(np.tile(np.arange(5).repeat(20), (50, 1)), "auto", despeckle=3).levels == 4


@pytest.mark.parametrize("preset", [None, "phases"])
def test_a_small_clear_object_gets_no_warning(preset):
    assert (
        dice(segment(np.random.default_rng(0).normal(10 + 200 * discs(6), 2), 1, preset=preset).binary(), discs(6))
        > 0.9
    )


@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
@pytest.mark.parametrize("steps", [{"log": True}, {"smooth": 1}, {"smooth": 1, "log": True}], ids=str)
@pytest.mark.parametrize("values", [(-1.7e308, 0, 1.7e308), (0, 5e-324, 1e-323)])
def test_auto_at_the_ends_of_the_float_range(values, steps):
    assert segment(np.tile(np.repeat(values, 20), (30, 1)), "auto", **steps).levels <= 2
