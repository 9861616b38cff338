"""Scenes that the presets were not made for."""

import numpy as np
import pytest
from scipy import ndimage

from otsu_cbo import ThresholdWarning, segment
from tests.steps.scenes import dice, noisy, printed, scattered_discs, vignette


def test_one_large_disc_among_small_ones():
    numbers = scattered_discs([30] + [6] * 60)
    found = segment(noisy(np.where(numbers, 900, 200), 25).astype(np.uint16), preset="nuclei").binary()
    assert found[numbers == 1].mean() > 0.999
    assert dice(found, numbers > 0) > 0.99


@pytest.mark.parametrize(("radius", "centre"), [(110, 200), (190, 200), (230, 200), (150, 20)])
@pytest.mark.parametrize("blur", [0, 3])
def test_one_disc_alone(radius, centre, blur):
    disc = np.hypot(*(np.indices((400, 400)) - centre)) < radius
    image = noisy(50 + 100 * ndimage.gaussian_filter(disc * 1.0, blur), 5)
    assert dice(segment(image.astype(np.uint8), preset="nuclei").binary(), disc) > 0.99


def test_a_large_ball_in_a_volume():
    places = np.indices((48, 120, 120))
    balls = np.linalg.norm(places - np.reshape([24, 50, 50], (3, 1, 1, 1)), axis=0) < 45
    balls |= np.linalg.norm((places % 16) - 8, axis=0) < 4
    assert dice(segment(noisy(200 + 700 * balls, 25), preset="nuclei").binary(), balls) > 0.98


def test_a_given_window_removes_what_is_wider_unless_that_is_kept():
    cell, spots = scattered_discs([100]) > 0, scattered_discs([4] * 40, seed=1) > 0
    image = noisy(100 + 300 * cell + 300 * spots, 10)
    assert dice(segment(image, preset="nuclei", flatten_size=15).binary(), spots) > 0.9
    assert dice(segment(image, preset="nuclei", flatten_size=15, keep_large=True).binary(), cell | spots) > 0.98


@pytest.mark.parametrize("smooth", [None, 4])
@pytest.mark.parametrize("counts", [2, 400, 10_000])
def test_an_empty_vignetted_field(smooth, counts):
    image = np.random.default_rng(0).poisson(counts * vignette((400, 400), 0.3)).astype(np.uint16)
    with pytest.warns(ThresholdWarning, match="taken to be empty$"):
        seg = segment(image, preset="nuclei", smooth=smooth)
    assert [row["share"] for row in seg.measurements] == [1, 0]


@pytest.mark.parametrize("offset", [-5, 0, 5])
@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_an_empty_field_that_is_clipped_at_black_or_white(offset):
    image = noisy(np.full((300, 300), offset), 5).round().clip(0).astype(np.uint8)
    assert segment(image, preset="nuclei").binary().mean() < 5e-3
    assert segment(255 - image, preset="document").binary(0).mean() < 5e-3


@pytest.mark.parametrize("classes", [2, 3])
def test_a_black_box_among_text(classes):
    text = printed(20, (600, 800)) > 0
    box = np.zeros_like(text)
    box[200:450, 250:550] = True
    seg = segment(noisy(np.where(text | box, 30, 225), 3).astype(np.uint8), preset="document", classes=classes)
    assert (seg.labels[box] == 0).mean() > 0.99
    np.testing.assert_array_equal(
        segment(noisy(np.where(text | box, 30, 225), 3).astype(np.uint8), classes=classes, **seg.steps).labels,
        seg.labels,
    )


def test_a_bold_headline_over_small_text():
    headline, text = printed(100, (600, 900), 30, bold=6, lines=1) > 0, printed(20, (600, 900), 200) > 0
    found = segment(noisy(np.where(text | headline, 30, 225), 3), preset="document").binary(0)
    assert found[headline].mean() > 0.99
    assert dice(found, text | headline) > 0.97


@pytest.mark.parametrize("size", [9, 14, 40])
@pytest.mark.parametrize(("black", "white"), [(False, True), (0, 255), (30, 220), (0.0, 1.0)])
def test_a_black_and_white_page_is_unchanged(size, black, white):
    is_ink = printed(size) > 0
    is_ink[100:250, 200:400] = is_ink[:, :8] = True
    is_ink ^= np.random.default_rng(0).random(is_ink.shape) < 0.002
    np.testing.assert_array_equal(segment(np.where(is_ink, black, white), preset="document").binary(0), is_ink)


@pytest.mark.parametrize(("depth", "blur"), [(14, 1.5), (14, 3), (8, 2), (20, 2)])
def test_a_blank_reverse(depth, blur):
    through = ndimage.gaussian_filter(printed(30, bold=1)[:, ::-1], blur)
    reverse = noisy(225 - depth * through / through.max(), 2).astype(np.uint8)
    with pytest.warns(ThresholdWarning, match="taken to be (blank|empty)"):
        assert not segment(reverse, preset="document").binary(0).any()
    text = printed(24, lines=2, top=100) > 0
    assert dice(segment(np.where(text, 40, reverse), preset="document").binary(0), text) > 0.95


def test_pale_but_sharp_writing_is_no_show_through():
    text = printed(30, bold=1) > 0
    assert dice(segment(noisy(225 - 14 * text, 1.5), preset="document").binary(0), text) > 0.95


@pytest.mark.parametrize("lid_noise", [0, 2])
def test_a_sheet_on_a_white_lid_is_no_large_mark(lid_noise):
    text = np.pad(printed(22) > 0, 30)
    image = noisy(np.full(text.shape, 250), lid_noise)
    image[30:-30, 30:-30] = noisy(170 - 60 * text[30:-30, 30:-30], 3)
    assert dice(segment(image, preset="document").binary(0), text) > 0.95


def test_a_field_that_is_padded_with_zeros_is_no_large_object():
    cells = scattered_discs([10] * 40, (300, 300)) > 0
    with pytest.warns(ThresholdWarning, match="ignore_value=0"):
        found = segment(np.pad(noisy(300 + 150 * cells, 8), 30).astype(np.uint16), preset="nuclei").binary()
    assert dice(found, np.pad(cells, 30)) > 0.95


@pytest.mark.parametrize(("height", "blur"), [(700, 14), (100, 0)])
@pytest.mark.filterwarnings("ignore:the objects hardly")
def test_a_large_object_that_is_soft_or_dim(height, blur):
    disc = np.hypot(*(np.indices((400, 400)) - 200)) < 100
    image = noisy(200 + height * ndimage.gaussian_filter(disc * 1.0, blur), 25)
    assert dice(segment(image, preset="nuclei").binary(), disc) > 0.93


def test_an_empty_field_that_was_enlarged():
    with pytest.warns(ThresholdWarning, match="taken to be empty"):
        assert not segment(ndimage.zoom(noisy(np.full((100, 100), 100), 5), 4, order=1), preset="nuclei").binary().any()


def test_confluent_cells_are_not_taken_for_a_light_ground():
    centres = np.random.default_rng(0).random((400, 400)) < 0.002
    cells = ndimage.distance_transform_edt(~centres) < 14
    assert cells.mean() > 0.65
    assert dice(segment(noisy(200 + 700 * cells, 25), preset="nuclei").binary(), cells) > 0.98


@pytest.mark.parametrize("smooth", [None, 3])
def test_one_phase_under_shading_is_called_noise(smooth):
    with pytest.warns(ThresholdWarning, match="noise around one value, so its classes mean nothing"):
        segment(noisy(1000 * vignette((300, 300), 0.2), 60), preset="phases", smooth=smooth)


@pytest.mark.parametrize("falloff", [1, 2.5, 8])
def test_a_beam_is_no_object_but_the_cells_in_it_are(falloff):
    beam = 400 * np.exp(-falloff * (1 - vignette((400, 400), 1)))
    with pytest.warns(ThresholdWarning, match="taken to be empty"):
        assert segment(np.random.default_rng(0).poisson(beam + 5), preset="nuclei").binary().mean() < 2e-4
    cells = scattered_discs([8] * 30) > 0
    assert (
        dice(segment(np.random.default_rng(0).poisson(beam + 5 + 150 * cells), preset="nuclei").binary(), cells) > 0.95
    )
