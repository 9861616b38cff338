"""A file of several pages is no volume."""

import itertools
import pickle
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import otsu_cbo
from otsu_cbo import IGNORED, segment
from otsu_cbo._filters import background
from tests.steps.scenes import noisy, printed
from tests.support import psnr

SIZES = {"alike": [(120, 160)] * 4, "unlike": [(120, 160), (122, 160), (120, 158), (120, 160)]}


def page(number, shape):
    cover = printed(14 + 3 * number, shape, top=5 * number + 8)
    return noisy((230 - 30 * number) * (1 - (0.8 - 0.15 * number) * cover), 2, number).astype(np.uint8)


def written(path):
    with Image.open(path) as file:
        return [(np.array(frame), frame.info.get("dpi")) for frame in ImageSequence.Iterator(file)]


def save_scan(pages, path="scan.tif"):
    first, *others = map(Image.fromarray, pages)
    first.save(path, save_all=True, append_images=others, dpi=(300, 300))


@pytest.fixture(params=SIZES)
def pages(request):
    pages = [page(number, shape) for number, shape in enumerate(SIZES[request.param])]
    save_scan(pages)
    return pages


def test_the_command_writes_each_page_as_if_it_were_alone(cli, pages):
    alone = [segment(one, preset="document") for one in pages]
    done = cli(
        "segment", "scan.tif", "-p", "document", "--binary", "b.tif", "-o", "o.tif", "--overlay", "v.tif", "--json"
    )
    assert done.json["warnings"] == []
    assert [part["thresholds"] for part in done.json["parts"]] == [one.thresholds.tolist() for one in alone]
    assert len({part["thresholds"][0] for part in done.json["parts"]}) > 1
    for (mask, dpi), expected in zip(written("b.tif"), alone, strict=True):
        np.testing.assert_array_equal(mask, 255 * expected.binary())
        assert dpi == (300, 300)
    assert [picture.shape[:2] for picture, _ in written("v.tif")] == [one.shape for one in pages]

    grey, painted = (
        np.concatenate([one.ravel() for one in stack]) for stack in (pages, [one for one, _ in written("o.tif")])
    )
    ink = np.concatenate([one.labels.ravel() == 0 for one in alone])
    row = done.json["measurements"][0]
    assert done.json["psnr"] == pytest.approx(psnr(grey, painted, 255))
    assert (row["pixels"], row["mean"], row["std"]) == pytest.approx((ink.sum(), grey[ink].mean(), grey[ink].std()))

    Path("saved.json").write_text(done.out)
    assert cli("segment", "scan.tif", "--thresholds", "saved.json", "--binary", "again.tif").status == 0
    assert Path("again.tif").read_bytes() == Path("b.tif").read_bytes()


def test_the_library_and_the_batch_agree(cli, pages):
    seg = pickle.loads(pickle.dumps(segment("scan.tif", preset="document")))
    for own, stacked, image in zip(seg.pages, seg.labels, pages, strict=True):
        np.testing.assert_array_equal(own.labels, segment(image, preset="document").labels)
        np.testing.assert_array_equal(stacked[: image.shape[0], : image.shape[1]], own.labels)
        assert (stacked != IGNORED).sum() == image.size
    np.testing.assert_array_equal(seg.binary(), seg.labels == 1)
    np.testing.assert_array_equal(written(seg.pages[1].save("one.png"))[0][0], seg.pages[1].image)
    assert cli("batch", "scan.tif", "-p", "document", "-m", "cbo", "--binary", "-o", "out", "-j", 1).status == 0
    assert seg.save("mask.tif", "binary").read_bytes() == Path("out/scan_cbo_1_binary.tif").read_bytes()


def test_every_call_takes_pages(cli, pages):
    pixels = sum(one.size for one in pages)
    assert otsu_cbo.Histogram.of("scan.tif", preset="document").counts.sum() == pixels
    assert otsu_cbo.find_thresholds("scan.tif", preset="document").pixels == pixels
    assert len(otsu_cbo.segment_each("scan.tif", preset="document")) == len(pages)
    assert cli("compare", "scan.tif", "-p", "document", "--runs", 2, "--json").json["pixels"] == pixels
    assert cli("batch", "scan.tif", "-p", "document", "--pooled", "-o", "out", "-j", 1).status == 0


def test_pages_of_every_kind_and_a_blank_one(cli):
    grey = page(0, (120, 160))
    save_scan([np.stack([grey] * 3, -1), grey[:100] > 128, np.full((50, 60), 255, np.uint8)])
    done = cli("segment", "scan.tif", "-p", "document", "--binary", "b.tif", "--json").json
    colour, bilevel, blank = (mask > 0 for mask, _ in written("b.tif"))
    np.testing.assert_array_equal(colour, segment(grey, preset="document").binary())
    np.testing.assert_array_equal(bilevel, grey[:100] > 128)
    assert (blank.all(), done["parts"][2]["measurements"][0]["pixels"]) == (True, 0)
    assert cli("segment", "scan.tif", "-p", "document", "--binary", "b.npy").refused(1, "pages", ".tif")
    assert cli("segment", "scan.tif", "-p", "document", "--mask", "b.tif").refused(1, "pages differ", "--series")


def test_without_pages_a_stack_is_one_image():
    stack = np.array([page(number, (120, 160)) for number in range(2)])
    assert segment(stack, preset="document", pages=False).pages == ()


def test_a_large_page_keeps_marks_just_wider_than_the_window(monkeypatch):
    monkeypatch.setattr(background, "_USUAL_CELLS_OF_A_PAGE", 60**2)  # as for A4 at 600 dpi
    page, bars = np.full((720, 720), 205, np.uint8), np.zeros((720, 720), bool)
    for top, left in itertools.product([40, 100, 160, 560, 620], range(40, 680, 18)):
        page[top : top + 30, left : left + 4] = 35
    for left, width in zip(range(60, 660, 101), range(22, 34, 2), strict=True):
        bars[270:470, left : left + width] = True
    page = np.where(bars, 35, page) + np.random.default_rng(0).integers(0, 12, page.shape, np.uint8)
    assert (segment(page, preset="document").labels[bars] == 0).mean() > 0.99
