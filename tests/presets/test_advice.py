"""A doubtful answer gets a warning, and doing what that says makes the answer better."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from otsu_cbo import ThresholdWarning, segment
from tests.steps import scenes
from tests.steps.scenes import dice, noisy, printed, scattered_discs
from tests.support import CAMERA

DISCS = scattered_discs([12] * 30, (256, 256)) > 0
TEXT = printed(22) > 0
RADIUS = np.hypot(*(np.indices((200, 200)) - 99.5))


def scores_with_advice(cli, image, truth, options, warning):
    """Dice before and after adding the options that the one warning names, which then is gone."""
    np.save("a.npy", image)

    def run(*advice):
        notes = cli("segment", "a.npy", *options.split(), *advice, "--binary", "mask.npy", "--json").json["warnings"]
        return dice(np.load("mask.npy") > 0, truth), notes

    before, notes = run()
    (note,) = [note for note in notes if warning in note]
    advice = re.search(r"--[a-z-]+(?: (?:-?[0-9.]*[0-9]|light|dark|--[a-z-]+))*", note.partition(";")[2])[0]
    after, notes = run(*advice.split())
    assert not [note for note in notes if warning in note]
    return before, after


@pytest.mark.parametrize("radius", [5, 12, 40])
def test_dark_cells_on_a_light_ground(cli, radius):
    cells = scattered_discs([radius] * (300 // radius), (400, 400)) > 0
    before, after = scores_with_advice(cli, noisy(200 - 120 * cells, 5), cells, "-p nuclei", "darker than")
    assert before < 0.3 < 0.95 < after


@pytest.mark.parametrize("size", [14, 22, 48])
def test_light_text_on_a_dark_ground(cli, size):
    text = printed(size) > 0
    _, after = scores_with_advice(cli, noisy(40 + 180 * text, 3), text, "-p document", "lighter than")
    cli("segment", "a.npy", "-p", "document", "--labels", "labels.npy")
    assert dice(np.load("labels.npy") == 0, text) < 0.5 < 0.98 < after


@pytest.mark.parametrize("height", [12, 15])
def test_faint_cells_and_faint_ink(cli, height):
    before, after = scores_with_advice(cli, noisy(100 + height * DISCS, 10), DISCS, "-p nuclei", "hardly stand out")
    assert max(before, 0.9) < after
    text = printed(60, bold=2) > 0
    page = noisy(200 - 5 * height * text, 35)
    before, after = scores_with_advice(cli, page, text, "-p document --foreground 0", "hardly stand out")
    assert max(before, 0.7) < after


def test_writing_that_is_taken_for_show_through(cli):
    text = printed(40, bold=1) > 0
    image = noisy(225 - 12 * ndimage.gaussian_filter(text * 1.0, 2), 1)
    before, after = scores_with_advice(cli, image, text, "-p document --foreground 0", "other side")
    assert before == 0 < 0.7 < after


def test_noise_over_something(cli):
    truth = scenes.blobs((256, 256), 2, 8) > 0
    before, after = scores_with_advice(cli, noisy(100 + 10 * truth, 10), truth, "--classes 2", "like noise")
    assert before < 0.75 < 0.9 < after


@pytest.mark.parametrize("options", [{"classes": 2}, {"preset": "nuclei"}, {"preset": "document"}], ids=str)
def test_nothing_but_noise_gets_no_advice_to_smooth(options):
    with pytest.warns(ThresholdWarning, match="noise") as caught:
        segment(noisy(np.full((200, 200), 100), 10), **options)
    assert not [one for one in caught if "smooth" in str(one.message)]


def test_phases_that_overlap():
    image, truth = scenes.phases((200, 200), 2, 800, shading=0.1, grain=8)
    with pytest.warns(ThresholdWarning, match="overlap.*larger smooth="):
        before = segment(image, preset="phases").labels
    assert (before == truth).mean() < (segment(image, preset="phases", smooth=2).labels == truth).mean()
    image, truth = scenes.phases((200, 200), 2, 200, shading=0.1, grain=8)
    with pytest.warns(ThresholdWarning, match="overlap.*fewer classes"):
        segment(image, preset="phases", classes=4)
    assert (segment(image, preset="phases").labels == truth).mean() > 0.98


@pytest.mark.parametrize("preset", [["--preset", "phases"], ["--classes", 2]], ids=str)
def test_slices_without_pores(cli, preset):
    pores = scenes.blobs((12, 96, 96), 5) == 0
    pores[4:8] = False
    np.save("core.npy", noisy(np.where(pores, 1000, 2000), 100).astype(np.uint16))
    each = cli("segment", "core.npy", *preset, "--per-slice", "--json").json
    assert [bool(part["warnings"]) for part in each["parts"]] == (~pores.any(axis=(1, 2))).tolist()
    assert all("leave out --per-slice" in note and "smooth" not in note for note in each["warnings"])
    assert cli("segment", "core.npy", *preset, "--labels", "l.npy", "--json").json["warnings"] == []
    assert (np.load("l.npy") == 0).mean(axis=(1, 2)) == pytest.approx(pores.mean(axis=(1, 2)), abs=0.02)


def ct_slice(fill):
    body = RADIUS < 30
    return np.where(RADIUS < 100, noisy(np.where(body, 40, -1000), 15), fill).astype(np.int16), body, ""


def slide(strip):
    tissue = scenes.blobs((200, 200), 3, 8) == 0
    image = noisy(np.where(tissue, 170, 235), 5).astype(np.uint8)
    image[:, strip], tissue[:, strip] = 0, False
    return image, tissue, "--foreground 0"


def radar(dtype):
    rows, columns = np.indices((200, 200))
    inside = (abs(rows - 100 + (columns - 100) / 6) < 82) & (abs(columns - 100 - (rows - 100) / 6) < 82)
    land = scenes.blobs((200, 200), 3, 10) > 0
    image = np.where(land, 2000, 100) * np.random.default_rng(0).gamma(8, 1 / 8, land.shape) * inside
    return image.astype(dtype), ~land & inside, "--log --foreground 0"


@pytest.mark.parametrize(
    "scene",
    [
        *map(ct_slice, (-3024, -2048, -2000, -32768)),
        slide(slice(160, None)),
        slide(slice(60, 100)),
        radar("f4"),
        radar("u2"),
    ],
)
def test_a_fill_value(cli, scene):
    image, truth, options = scene
    before, after = scores_with_advice(cli, image, truth, f"--classes 2 {options}", f"--ignore-value {image.min()}")
    assert max(before, 0.95) < after


@pytest.mark.parametrize(
    "image",
    [
        noisy(200 * DISCS, 5) * DISCS,
        noisy(200 * DISCS - 3, 5).clip(0),
        noisy(np.full((200, 200), 150), 20) * (RADIUS < 55),
        noisy(200 - RADIUS**2 / 40, 1).clip(0),
        np.where(CAMERA < 40, 0, CAMERA),
    ],
    ids=["objects", "clipped noise", "one object", "fading", "shadows"],
)
def test_a_black_background_that_is_data(image):
    assert segment(image.astype(np.uint8), 1).warnings == ()


@pytest.mark.parametrize("measure", ["lab-a", "lab-b", "saturation"])
def test_the_colour_steps_of_a_clear_sky_are_no_modes(measure):
    height = np.linspace(0, 1, 200)[:, None, None] ** 2 * np.ones((200, 240, 1))
    Image.fromarray(noisy([90, 130, 200] + height * [14, 10, 2], 1).astype(np.uint8)).save("sky.jpg", quality=85)
    with pytest.warns(ThresholdWarning, match="one mode"):
        assert segment("sky.jpg", "auto", channel=measure).levels == 0


def test_warnings_reach_the_table_of_classes(cli):
    Path("in").mkdir()
    np.save("in/cells.npy", noisy(50 + 100 * DISCS, 5))
    np.save("in/empty.npy", noisy(50 + 0 * DISCS, 5))
    assert cli("batch", "in", "-p", "nuclei", "-m", "cbo", "-j", 1).status == 0
    with Path("outputs/classes.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["class"] == "1"]
    assert [(row["pixels"] == "0", "empty" in row["warnings"]) for row in rows] == [(False, False), (True, True)]
