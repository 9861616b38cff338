import re
import shlex

import numpy as np
import pytest
from PIL import Image

from tests.steps import scenes
from tests.support import pixels


def rows(outcome):
    """The options, shares, Dice and equal choices of each picture."""
    return [re.split(" {2,}", line.strip())[1:] for line in outcome.out.splitlines() if re.match(r" *\d+  ", line)]


def test_each_captions_options_give_its_dice_and_the_best_comes_first(cli):
    truth = scenes.blobs((60, 70), 2) > 0
    image = scenes.noisy(np.array([(150, 110, 120), (110, 130, 122)])[truth * 1], 10)
    Image.fromarray(image.astype(np.uint8)).save("a.png")
    Image.fromarray(truth).save("truth.png")
    found = rows(cli("try", "a.png", "--truth", "truth.png"))
    dices = [float(row[2]) for row in found]
    assert dices == sorted(dices, reverse=True)
    assert "--channel" in found[0][0]
    assert pixels("outputs/a_try.png").std() > 0
    for options, _, dice, _ in found:
        assert cli("segment", "a.png", *shlex.split(options), "--method=exact", "--binary", "mask.png").status == 0
        assert scenes.dice(pixels("mask.png") > 0, truth) == pytest.approx(float(dice), abs=0.001)


def test_the_same_picture_appears_once(cli):
    np.save("a.npy", np.uint8([40, 200])[scenes.blobs((60, 70), 2)])
    first, *others = rows(cli("try", "a.npy", "-o", "sheet.png"))
    assert "--criterion kapur" in first[-1]
    assert not any("kapur" in row[0] for row in others)


def test_a_volume_is_tried_on_its_middle_slice(cli):
    np.save("a.npy", scenes.phases((6, 40, 48))[0])
    outcome = cli("try", "a.npy", "--classes", 3)
    assert "middle slice" in outcome.out
    assert all(row[1].count("/") == 2 for row in rows(outcome))


def test_the_sheet_does_not_replace_the_image(cli):
    Image.fromarray(np.eye(20, dtype=np.uint8)).save("a.png")
    assert cli("try", "a.png", "-o", "a.png").status == 1
    assert pixels("a.png").shape == (20, 20)
