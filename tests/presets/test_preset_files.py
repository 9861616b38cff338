"""Presets as people save, type and pass them on."""

import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import otsu_cbo
from otsu_cbo import InputError, Tsallis, segment, swarm_settings
from tests.steps import scenes
from tests.support import CAMERA, LAKE, pixels

FIRST, SECOND = pixels(LAKE, "RGB")[:160, :200], pixels(LAKE, "RGB")[300:420, 250:]
TYPED = '# Für die Zellen\nclasses = 3\nsmooth = 1.5\nflatten = "dark"\nmin-size = 30\n'
AS_KEYWORDS = {"classes": 3, "smooth": 1.5, "flatten": "dark", "min_size": 30}
RUNS = [
    "--preset document --smooth 0 --min-size 4",
    "--classes 3 --flatten dark --even-contrast --despeckle 3 --foreground 0,2",
    "--levels 4 --channel 1 --ignore-value 0,255 --valid-range=,240 --criterion kapur --method exact",
    "--levels auto --channel lab-b --smooth 2",
    "--levels 9 --criterion tsallis --q 2 --seed 7 --no-polish --particles 8 --max-steps 3",
    "--thresholds 40,90.5 --log --clean 1",
    "--target-psnr 27 --method uniform",
]


@pytest.fixture
def second():
    Path("in").mkdir()
    Image.fromarray(SECOND).save("in/second.png")
    Image.fromarray(FIRST).save("first.png")
    return "in/second.png"


@pytest.mark.parametrize("options", RUNS)
@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_a_saved_preset_repeats_its_options_on_another_image(cli, second, options):
    assert cli("segment", "first.png", *options.split(), "--save-preset", "saved.toml").status == 0
    assert cli("segment", second, *options.split(), "--labels", "l.png", "--binary", "b.png").status == 0
    expected = pixels("l.png")
    assert len(np.unique(expected)) > 1

    assert cli("segment", second, "--preset", "saved.toml", "--labels", "again.png").status == 0
    np.testing.assert_array_equal(pixels("again.png"), expected)
    assert cli("batch", "in", "-p", "saved.toml", "--labels", "--jobs", 1, "--save-preset", "batch.toml").status == 0
    np.testing.assert_array_equal(pixels(next(Path("outputs").glob("second*_labels.png"))), expected)
    seg = segment(SECOND, preset=Path("saved.toml"), save_preset="library.toml")
    np.testing.assert_array_equal(seg.labels, expected)
    np.testing.assert_array_equal(seg.binary(), pixels("b.png") > 0)
    assert Path("library.toml").read_text() == Path("batch.toml").read_text() == Path("saved.toml").read_text()


def test_it_holds_what_was_chosen_and_nothing_that_was_found(cli, second):
    np.save("mask.npy", np.tri(*SECOND.shape[:2], 100))
    cli(
        "segment",
        second,
        "-p",
        "phases",
        "--mask",
        "mask.npy",
        "--workers",
        1,
        "-o",
        "o.png",
        "--save-preset",
        "a.toml",
    )
    chosen = {"format_version": 1, "classes": 2, "smooth": 0.6, "flatten": "shading", "clean": 0.5}
    assert tomllib.loads(Path("a.toml").read_text()) == chosen


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    Path("a.toml").write_bytes(TYPED.replace("\n", line_end).encode(encoding))
    assert segment(CAMERA[::4, ::4], preset="a.toml").steps == segment(CAMERA[::4, ::4], **AS_KEYWORDS).steps


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("min-size", "min_size"),
        ("min-size", "--min-size"),
        ("smooth", "Smooth"),
        ("1.5", '"1.5"'),
        ('"dark"', "\u201cdark\u201d"),
        ("classes = 3", 'format-version = 1\nlevels = 2\nlog = "none"\nno-polish = false'),
    ],
)
def test_spellings(old, new):
    Path("a.toml").write_text(TYPED.replace(old, new), encoding="utf-8")
    image = scenes.cells()[0]
    np.testing.assert_array_equal(segment(image, preset="a.toml").labels, segment(image, **AS_KEYWORDS).labels)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("smoth = 1", ["smoth", "nearest is smooth"]),
        ("minsize = 1", ["minsize", "nearest is min-size"]),
        ('flatten = "drak"', ["flatten", "did you mean dark"]),
        ("min-size = -3", ["min-size is -3", "at least 0"]),
        ("smooth = true", ["smooth", "number"]),
        ('log = "often"', ["log", "true or false"]),
        ("foreground = [0, 1.5]", ["foreground", "whole number"]),
        ("flatten = dark", ["flatten = dark", 'flatten = "dark"']),
        ("smooth = 1,5\n", ["smooth = 1,5", "line 1"]),
        ("min-size = 1\nmin_size = 2", ["min-size and min_size"]),
        ("levels = 1\nclasses = 2", ["levels and classes"]),
        ("format_version = 2\nnew-step = 1", ["format_version 2", "upgrade"]),
        ('method = "cbo"\nmethods = ["pso"]', ["method", "only one"]),
        ("flatten-size = 30", ["flatten_size", "add flatten"]),
        ('preset = "nuclei"', ["preset", "beside it"]),
        ("[steps]\nsmooth = 1", ["[steps]", "remove"]),
        ('mask = "a.png"', ["mask", "no paths"]),
        ('thresholds = "saved.json"', ["thresholds", "no paths"]),
        ('criterion = "os:getcwd"', ["criterion", "choose one of"]),
        ('methods = ["os:getcwd"]', ["method", "never runs code"]),
        ('{"thresholds": [1]}', ["--thresholds"]),
    ],
)
def test_a_wrong_file_is_refused_with_its_name_and_key(cli, text, words):
    Path("mine.toml").write_text(text)
    assert cli("segment", LAKE, "--preset", "mine.toml").refused(2, "mine.toml", *words)
    assert not Path("outputs").exists()


def test_a_wrong_name(cli):
    assert cli("segment", LAKE, "--preset", "nucleii").refused(2, "did you mean nuclei")
    assert cli("segment", LAKE, "--preset", "lost.toml").refused(2, "lost.toml does not exist")
    assert cli("segment", LAKE, "--preset", LAKE).refused(2, "lake.png")


def test_options_beside_it_win_also_with_their_default_values(cli):
    Path("a.toml").write_text(
        'classes = 4\ncriterion = "tsallis"\nq = 2\nlog = true\nseed = 5\nignore-value = 9\nnoise = 1'
    )
    won = segment(CAMERA, 2, preset="a.toml", criterion="otsu", log=False, seed=0, ignore_value="none", method="exact")
    assert (won.levels, won.criterion, won.steps, won.seed, won.pixels) == (2, "otsu", {}, 0, CAMERA.size)
    typed = cli("segment", LAKE, "-p", "a.toml", "--no-log", "--seed", 0, "--thresholds", 90, "--json").json
    assert (typed["thresholds"], typed["steps"], typed["seed"]) == ([90], {}, 0)


def test_the_librarys_objects_are_saved_as_options_or_refused():
    options = {"criterion": Tsallis(2), "method": swarm_settings("pso", particles=9), "polish": False}
    first = otsu_cbo.find_thresholds(CAMERA, 6, save_preset="a.toml", **options)
    assert otsu_cbo.find_thresholds(CAMERA, preset="a.toml").thresholds.tolist() == first.thresholds.tolist()
    for unsavable in ({"criterion": lambda _, cuts: cuts[:, 0]}, {"method": swarm_settings(memory=False)}):
        with pytest.raises(InputError, match="a preset cannot hold"):
            segment(CAMERA, save_preset="b.toml", **unsavable)
    assert not Path("b.toml").exists()


def test_a_preset_that_takes_the_image_apart(cli):
    Path("a.toml").write_text("per-channel = true\nclasses = 2")
    assert len(otsu_cbo.segment_each(FIRST, preset="a.toml")) == 3
    assert len(cli("segment", LAKE, "-p", "a.toml", "--json").json["parts"]) == 3
    with pytest.raises(InputError, match="segment_each"):
        segment(FIRST, preset="a.toml")


def test_no_input_is_overwritten(cli, second):
    Path("a.toml").write_text(TYPED, encoding="utf-8")
    for command in ("segment", "compare"):
        for target in ("a.toml", second):
            assert cli(command, second, "-p", "a.toml", "--save-preset", target).refused(1, "overwrite the input")
    assert cli("batch", "in", "--save-preset", second).refused(1, "overwrite the input")
    with pytest.raises(InputError, match="overwrite the input"):
        segment(second, save_preset=second)
    assert Path("a.toml").read_text(encoding="utf-8") == TYPED


def test_resume_notices_a_changed_preset(second):
    def resumed(text):
        Path("a.toml").write_text(text)
        with ThreadPoolExecutor(1) as thread:
            return otsu_cbo.batch("in", preset="a.toml", method="exact", resume=True, executor=thread).resumed

    light = 'classes = 2\nflatten = "light"\n'
    assert [resumed(light), resumed(light), resumed(light + "even-contrast = false")] == [0, 1, 0]


def test_classes_are_one_more_than_levels_in_every_call(second):
    with ThreadPoolExecutor(1) as thread:
        assert {row["levels"] for row in otsu_cbo.batch("in", classes=[2, 4], executor=thread)} == {1, 3}
    assert [score.levels for score in otsu_cbo.compare(CAMERA, classes=[2, 4], methods=["exact"]).scores] == [1, 3]
    assert segment(CAMERA, classes=3).levels == otsu_cbo.find_thresholds(CAMERA, classes=3).levels == 2
    assert otsu_cbo.segment_each(FIRST, classes=3, per_channel=True)[0].levels == 2
    with pytest.raises(InputError, match="levels and classes"):
        segment(CAMERA, 2, classes=3)
