"""Answers that would mislead get a warning, and ordinary pictures get none."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from otsu_cbo import ThresholdWarning, compare, find_thresholds, segment, segment_each
from tests.support import CAMERA, LAKE, SAMPLES

RNG = np.random.default_rng(0)
BLANKS = {
    "page": RNG.normal(240, 2, (300, 200)).round().astype(np.uint8),
    "dark frame": RNG.poisson(6, (300, 200)).astype(np.uint16),
    "floats": RNG.normal(0, 1e-3, (300, 300)).astype(np.float32),
}


@pytest.mark.parametrize("blank", BLANKS.values(), ids=BLANKS)
def test_noise_is_split_with_a_warning(blank):
    with pytest.warns(ThresholdWarning, match="noise around one value"):
        assert 0.3 < segment(blank, 1).measurements[0]["share"] < 0.7


@pytest.mark.parametrize(("mean", "noise"), [(255, 2), (0, 2), (1, 3), (0, 20), (0, 0.5)])
def test_noise_that_is_cut_off_at_white_or_black(mean, noise):
    with pytest.warns(ThresholdWarning, match="noise around one value"):
        segment(np.random.default_rng(0).normal(mean, noise, (300, 300)).round().clip(0, 255).astype(np.uint8), 1)


def test_a_hot_column_is_named():
    image = np.random.default_rng(1).normal(300 + 300 * (CAMERA < 10), 20).astype(np.uint16)
    image[:, 99] = np.linspace(50_000, 65_535, 512)
    with pytest.warns(ThresholdWarning, match="512 pixels far above"):
        segment(image, 1)


def test_a_blank_jpeg_and_an_empty_slice():
    Image.fromarray(BLANKS["page"]).save("a.jpg", quality=90)
    with pytest.warns(ThresholdWarning, match="noise"):
        segment("a.jpg", 1)
    with pytest.warns(ThresholdWarning, match="slice 1: .*noise"):
        segment_each(np.array([CAMERA[:300, :200], BLANKS["page"]]), 1, per_slice=True)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.*g")), ids=lambda path: path.name)
def test_samples_get_no_warning(path):
    assert [find_thresholds(path, levels, method="exact").warnings for levels in (1, 2, 5, 20, 100)] == [()] * 5


@pytest.mark.parametrize("noise", [0, 20])
def test_a_hot_pixel_is_named_with_a_range_that_works(cli, noise):
    cells = CAMERA < 10
    image = np.random.default_rng(1).normal(300 + 300 * cells, noise).astype(np.uint16)
    image[5, 5] = 65535
    np.save("a.npy", image)
    fooled = cli("segment", "a.npy", "-l", 1, "--json").json
    assert fooled["classes"][1]["pixels"] == 1
    (remedy,) = re.findall(r"--valid-range=\S+", fooled["warnings"][0])
    mended = cli("segment", "a.npy", "-l", 1, remedy, "--json").json
    assert (mended["classes"][1]["pixels"], mended["warnings"]) == (cells.sum(), [])


def test_an_unmarked_nodata_area_is_named():
    heights = CAMERA.astype(np.float32)
    heights[:100] = -9999
    with pytest.warns(ThresholdWarning, match="-9999.*valid_range="):
        segment(heights, 1)


def test_black_text_on_transparency(cli):
    ink = CAMERA < 60
    Image.fromarray(np.dstack([np.zeros_like(CAMERA), ink * np.uint8(255)])).save("a.png")
    assert "--transparency white" in cli("segment", "a.png", "-l", 1).err
    np.testing.assert_array_equal(segment("a.png", 1, transparency="white").labels, ~ink)


@pytest.mark.parametrize("axes", ["TZYX", "ZTYX"])
def test_each_frame_of_a_bleaching_stack(cli, axes):
    volume = np.array([CAMERA[::8, ::8], CAMERA[::-8, ::8]], np.uint16)
    frames = [volume * gain for gain in (16, 8, 4, 2, 1)]
    tifffile.imwrite("a.tif", np.stack(frames, axes.index("T")), metadata={"axes": axes})
    expected = np.stack([segment(volume, 2).labels] * 5, axes.index("T"))
    saved = cli("segment", "a.tif", "-l", 2, "--per-frame", "--labels", "labels.npy", "--json")
    assert [(part["frame"], part["shape"]) for part in saved.json["parts"]] == [(n, [2, 64, 64]) for n in range(5)]
    np.testing.assert_array_equal(np.load("labels.npy"), expected)
    Path("saved.json").write_text(saved.out)
    again = segment_each("a.tif", thresholds="saved.json", per_frame=True)
    np.testing.assert_array_equal(again.labels, expected)
    np.testing.assert_array_equal(np.load(again.save("again.npy", "labels")), expected)


def test_batch_counts_the_images_that_it_passes_over(cli, photos):
    for name in ("a.lif", "b.FITS", "notes.txt"):
        (photos / name).write_bytes(b"data")
    assert "2 image files passed over" in cli("batch", photos, "-m", "exact").out


@pytest.mark.parametrize(
    "option",
    ["--particles", "--swarms", "--runs", "--budget", "--max-steps", "--min-particles", "--workers", "--levels"],
)
@pytest.mark.parametrize("count", [10**10, 10**20])
def test_every_count_has_a_limit(cli, option, count):
    assert cli("compare", LAKE, option, count).refused(2, option[2:].rpartition("-")[2])


def test_a_comparison_tells_its_progress():
    calls = []
    compare(CAMERA[::8, ::8], [1, 2], runs=3, methods=["cbo", "exact"], progress=lambda *call: calls.append(call[1:]))
    assert calls == [(done, 8) for done in range(1, 9)]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_name_compiles(cli, photos):
    for name in ("\N{GREEK SMALL LETTER ALPHA}-tubulin", "Größe_5µm ±1°", "細胞 \N{MICROSCOPE}", "łąka [1] Ω~^\\%"):
        shutil.copy(photos / "img1.png", photos / f"{name}.png")
    assert cli("batch", photos, "-m", "exact", "--latex").status == 0
    Path("a.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{outputs/report}\end{document}"
    )
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True, check=False)
    assert done.returncode == 0, done.stdout
    assert r"$\alpha$" in Path("outputs/report.tex").read_text()
