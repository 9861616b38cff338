import csv
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from PIL import Image

from otsu_cbo import batch, segment, segment_each
from tests.steps import scenes
from tests.support import LAKE

IMAGE, TRUTH = scenes.phases((96, 96), 3, 200, shading=0)


def overlap(ours, theirs):
    shared = (ours & theirs).sum()
    return pytest.approx([2 * shared / (ours.sum() + theirs.sum()), shared / (ours | theirs).sum()])


@pytest.mark.parametrize("values", [[0, 1, 2], [0, 128, 255]])
def test_a_label_image_is_scored_class_by_class(values):
    counted = IMAGE > 900
    seg = segment(IMAGE, 2, mask=counted, truth=np.array(values)[TRUTH])
    for number, row in enumerate(seg.truth["classes"]):
        assert [row["dice"], row["iou"]] == overlap(seg.labels == number, (number == TRUTH) & counted)
    assert seg.truth["dice"] == pytest.approx(np.mean([row["dice"] for row in seg.truth["classes"]]))


@pytest.mark.parametrize(
    "mask", [TRUTH > 0, (TRUTH > 0) * 255, (TRUTH > 0) * np.arange(1, 96 * 96 + 1).reshape(96, 96)]
)
def test_a_mask_is_scored_against_the_foreground(mask):
    seg = segment(IMAGE, 2, truth=mask, foreground=[1, 2])
    assert [seg.truth["dice"], seg.truth["iou"]] == overlap(seg.labels > 0, TRUTH > 0)
    np.testing.assert_array_equal(seg.binary(), seg.labels > 0)


def test_each_slice_meets_its_own_truth():
    parts = segment_each(np.array([IMAGE, IMAGE.T]), 2, per_slice=True, truth=np.array([TRUTH, TRUTH.T]))
    assert parts[0].truth == parts[1].truth == segment(IMAGE, 2, truth=TRUTH).truth


def test_a_truth_of_another_shape(cli):
    np.save("truth.npy", TRUTH)
    assert cli("segment", LAKE, "--truth", "truth.npy").refused(1, "ground truth", "(96, 96)")


def test_batch_finds_each_images_truth_beside_it(cli):
    Path("in").mkdir()
    for name, flip in (("a", 1), ("b", -1)):
        Image.fromarray(IMAGE[::flip]).save(f"in/{name}.png")
        Image.fromarray(TRUTH[::flip]).save(f"in/{name}_truth.png")
    assert "mean Dice" in cli("batch", "in", "--truth", "in", "--preset", "phases", "--classes", 3, "-m", "cbo").out
    with Path("outputs/report.csv").open(encoding="utf-8-sig") as file:
        scores = {row["image"]: float(row["dice"]) for row in csv.DictReader(file)}
    assert scores.keys() == {"a.png", "b.png"}
    assert scores["a.png"] == segment(IMAGE, 2, preset="phases", truth=TRUTH).truth["dice"]
    assert Path("outputs/report.html").read_text().count('alt="Prepared"') == 2


def test_pooled_thresholds_are_those_of_the_prepared_images(cli, photos):
    report = batch(photos, 2, methods="cbo", smooth=1, pooled=True)
    again = cli("segment", photos / "img1.png", "--thresholds", "outputs/report.json", "--json").json
    assert (again["steps"], again["psnr"]) == ({"smooth": 1}, report.rows[0]["psnr"])


def test_every_plane_of_a_lazy_truth_is_looked_at():
    volume = np.zeros((40, 8, 8), np.uint8)
    volume[13:15, 2:5] = 200
    assert segment(volume, 1, truth=da.from_array(volume // 100, 8)).truth["dice"] == 1
    mask = np.ones_like(volume) + volume // 200
    with pytest.warns(UserWarning, match="mask_value="):
        segment(volume, 1, mask=da.from_array(mask, 8))


def test_two_classes_numbered_from_one_and_a_mask_of_the_dark_class():
    image = np.repeat([[10, 10, 200]], 3, axis=0)
    assert segment(image, 1, truth=(image > 99) + 1).truth["mean_dice"] == 1
    with pytest.warns(UserWarning, match="other way round"):
        segment(image, 1, truth=(image < 99) * 1, foreground=0)
    assert segment(image, 1, truth=(image < 99) * 255, foreground=0).truth["dice"] == 1
