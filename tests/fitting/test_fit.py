"""A fit is judged on a scene that it has not seen, by the truth that the scene was drawn from."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from otsu_cbo import InputError, ThresholdWarning, fit, segment
from tests.steps import scenes
from tests.support import pixels

QUICK = {"evaluations": 32, "estimate": False}


def layers(seed, greys=(60, 120, 180), noise=25, shape=(72, 80)):
    """A noisy image, and each pixel's class."""
    classes = scenes.blobs(shape, len(greys), seed=seed)
    return scenes.noisy(np.array(greys)[classes], noise, seed).clip(0, 255).astype(np.uint8), classes


def examples(count=2, **scene):
    return map(list, zip(*(layers(seed, **scene) for seed in range(count)), strict=True))


@pytest.fixture
def folders():
    for name in ("images", "masks"):
        Path(name).mkdir()
    for number, (image, classes) in enumerate(zip(*examples(), strict=True)):
        Image.fromarray(image).save(f"images/{number}.png")
        Image.fromarray(classes == 0).save(f"masks/{number}.png")


@pytest.mark.parametrize("wanted", [0, 1, 2], ids=["dark", "mid-grey", "bright"])
def test_any_foreground_is_found_on_an_unseen_image(wanted):
    images, truths = examples()
    preset = fit(images, [truth == wanted for truth in truths], **QUICK)
    image, truth = layers(9)
    plain = scenes.dice(segment(image, 2).labels == wanted, truth == wanted)
    assert scenes.dice(segment(image, preset=preset).binary(), truth == wanted) > max(0.85, plain + 0.03)


@pytest.mark.parametrize("greys", [(60, 120, 180), (180, 120, 60)], ids=["dark to bright", "bright to dark"])
def test_class_numbers_become_the_labels(greys):
    preset = fit(*examples(greys=greys), **QUICK)
    image, truth = layers(9, greys)
    assert (segment(image, preset=preset).labels == truth).mean() > 0.9


def test_colours_of_one_brightness_are_told_apart():
    colours = [(150, 110, 120), (110, 130, 122)]
    images, truths = examples(greys=colours, noise=12)
    preset = fit(images, [truth == 0 for truth in truths], **QUICK)
    image, truth = layers(9, colours, noise=12)
    assert scenes.dice(segment(image, preset=preset).binary(), truth == 0) > 0.95


@pytest.mark.parametrize("stored", [lambda image: image * np.uint16(200), lambda image: image / 1e4 - 3])
def test_a_volume_of_any_type(stored):
    (image, truth), (unseen, wanted) = (layers(seed, (100, 150), shape=(12, 36, 40)) for seed in (0, 9))
    preset = fit(stored(image), truth == 1, **QUICK)
    assert scenes.dice(segment(stored(unseen), preset=preset).binary(), wanted == 1) > 0.93


def test_a_large_example_gives_sizes_for_the_full_image():
    truth = np.kron(scenes.blobs((100, 110), 2), np.ones((8, 8))) > 0
    image = scenes.noisy(100 + 30 * truth, 30).astype(np.float32)
    preset = fit(image, truth, evaluations=16, estimate=False)
    assert scenes.dice(segment(image, preset=preset).binary(), truth) > 0.96


@pytest.mark.filterwarnings("ignore:the objects hardly stand out")
def test_strokes_are_enough():
    image, truth = layers(0, (100, 150))
    strokes = np.full(truth.shape, 7, np.uint8)
    strokes[5::12] = truth[5::12] * 255
    preset = fit(image, strokes, unlabelled=7, **QUICK)
    assert scenes.dice(segment(image, preset=preset).binary(), truth == 1) > 0.92


def test_plain_otsu_wins_where_nothing_is_clearly_better():
    images, truths = examples(greys=(50, 200), noise=5)
    preset = fit(images, [truth == 1 for truth in truths], **QUICK)
    assert (preset.origin, set(preset.options), preset.score) == ("plain Otsu", {"classes", "foreground"}, 1)


def test_a_seed_repeats_whatever_the_threads():
    first, second = (fit(*examples(), seed=3, workers=workers, **QUICK) for workers in (1, 2))
    assert (first.options, first.scores) == (second.options, second.scores)


def test_the_estimate_shows_examples_that_contradict_each_other():
    images, truths = examples(3, greys=(50, 200), noise=5)
    masks = [truths[0] == 1, truths[1] == 0]
    with pytest.warns(ThresholdWarning, match="the fit is poor"):
        preset = fit(images[:2], masks, evaluations=16)
    assert preset.expected < 0.1 < 0.45 < preset.score


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(activity, done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.warns(ThresholdWarning, match="interrupted"):
        preset = fit(*examples(), progress=interrupt)
    assert (preset.interrupted, preset.expected) == (True, None)
    image, truth = layers(9)
    assert (segment(image, preset=preset).labels == truth).mean() > 0.9


@pytest.mark.parametrize(
    ("truths", "words"),
    [
        ([], "1 images and 0 truths"),
        ([None], "1 images and 0 truths"),
        ([np.eye(5, dtype=bool)], "example 0"),
        ([np.ones((72, 80), bool)], "only the value 1"),
        (["missing.png"], "missing.png"),
    ],
)
def test_a_wrong_truth_is_refused_before_the_search(truths, words):
    with pytest.raises(InputError, match=words):
        fit([layers(0)[0]], truths, progress=lambda *_: pytest.fail("the search has started"))


@pytest.mark.usefixtures("folders")
def test_the_commands_scores_follow_from_its_preset_file(cli):
    outcome = cli("fit", "images", "--truth", "masks", "-o", "a.toml", "--plot", "a.png", "--evaluations", 16, "--json")
    assert (outcome.status, outcome.err) == (0, "")
    assert tomllib.loads(Path("a.toml").read_text())["format_version"] == 1
    assert pixels("a.png").std() > 0
    for number, score in enumerate(outcome.json["scores"]):
        cli("segment", f"images/{number}.png", "--preset", "a.toml", "--binary", "mask.png")
        assert scenes.dice(pixels("mask.png") > 0, pixels(f"masks/{number}.png") > 0) == pytest.approx(score)


@pytest.mark.usefixtures("folders")
@pytest.mark.parametrize("target", ["images/0.png", "masks/1.png"])
def test_no_example_is_overwritten(cli, target):
    before = Path(target).read_bytes()
    assert cli("fit", "images", "--truth", "masks", "--plot", target).status == 1
    assert Path(target).read_bytes() == before


def test_strokes_count_for_the_area_that_they_stand_for():
    from otsu_cbo._fitting.examples import read_lesson
    from otsu_cbo._fitting.strokes import weighted_by_area
    from otsu_cbo._pipeline.opening import ReadOptions

    truth = np.zeros((200, 2000), bool)
    truth[:20] = True
    image = np.random.default_rng(0).normal(2.0 * truth)
    strokes = np.zeros(truth.shape, np.uint8)
    strokes[10:20], strokes[20:30] = 2, 1
    lesson = weighted_by_area(read_lesson([image], [strokes], ReadOptions(), 0))
    found = image > 1
    dice = 200 * (found & truth).sum() / (found.sum() + truth.sum())
    assert lesson.score(found.astype(np.uint8), lesson.examples[0].truth) == pytest.approx(dice, abs=4)
