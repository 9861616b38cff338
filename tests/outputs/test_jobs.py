"""Spacings, profiles, one-bit masks and outlines, and reports that lead with them."""

import csv
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw, ImageFont, ImageSequence
from scipy import ndimage

import otsu_cbo
from otsu_cbo import InputError, ThresholdWarning, segment
from otsu_cbo._cli import progress
from otsu_cbo._pixels import raster
from tests.support import CAMERA, LAKE, ROOT, Optional, pixels

rasterio, sitk = Optional("rasterio"), Optional("SimpleITK")
PAGE = ROOT / "docs/examples/page.png"
VOLUME = np.array([CAMERA[::8, ::8], CAMERA[4::8, ::8]])


def sizes(result):
    return sum(row["size"] for row in result.measurements), result.measurements[0]["size_unit"]


@pytest.mark.parametrize(
    ("image", "spacing", "expected"),
    [(CAMERA, 0.5, 0.25), (CAMERA, [2, 0.25], 0.5), (VOLUME, 0.5, 0.125), (VOLUME, (3, 0.5, 0.5), 0.75)],
)
def test_a_given_spacing_gives_sizes_and_reaches_the_outputs(image, spacing, expected):
    result = segment(image, 1, spacing=spacing, unit="µm")
    assert sizes(result) == (pytest.approx(expected * image.size), f"micrometer^{image.ndim}")
    for name in ("l.tif", "l.nrrd"):
        result.save(name, "labels")
    assert sizes(segment("l.tif", 1)) == sizes(result)


def test_a_given_spacing_overrides_the_files_and_a_unit_alone_never_changes_a_size():
    metadata = {"axes": "ZYX", "spacing": 4, "unit": "um"}
    tifffile.imwrite("a.tif", VOLUME, imagej=True, resolution=(1, 1), metadata=metadata)
    result = segment("a.tif", 1, spacing=(0.5, 0.5))
    assert (result.spacing, result.unit) == ((4, 0.5, 0.5), "micrometer")
    assert segment(result.save("l.tif", "labels"), 1).spacing == (4, 0.5, 0.5)
    with pytest.warns(ThresholdWarning, match="converted from micrometer"):
        assert segment("a.tif", 1, unit="nm").spacing == (4000, 1000, 1000)
    with pytest.warns(ThresholdWarning, match="no unit"):
        assert segment(CAMERA, 1, spacing=2).measurements[0]["size"] is None


def test_a_unit_completes_a_volume_whose_mask_has_none_either():
    pytest.importorskip("nrrd")
    for name, values in {"a.nrrd": VOLUME, "m.nrrd": np.ones_like(VOLUME)}.items():
        image = sitk.GetImageFromArray(values)
        image.SetSpacing((1, 2, 3))
        sitk.WriteImage(image, name)
    assert sizes(segment("a.nrrd", 1, unit="mm", mask="m.nrrd")) == (6 * VOLUME.size, "mm^3")
    segment("a.nrrd", 1, spacing=(6, 5, 4), unit="mm", mask="m.nrrd", truth="m.nrrd").save("l.nii.gz", "labels")
    assert sitk.ReadImage("l.nii.gz").GetSpacing() == (4, 5, 6)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("--spacing=0", 2, "above 0"),
        ("--spacing=nan", 2, "--spacing"),
        ("--spacing=1,1,1,1", 2, "Z,Y,X"),
        ("--spacing=1,1,1 --unit=mm", 1, "2 axes of space"),
        ("--spacing=1 --unit=parsec", 2, "micrometer"),
        ("--unit=mm", 1, "--spacing"),
        ("--one-bit", 2, "binary"),
        ("--one-bit --binary=m.bmp", 2, ".tif"),
        ("--outline", 2, "overlay"),
        ("--profile=p.csv", 1, "one plane"),
        ("--profile=p.xls", 2, ".csv"),
        ("--profile=p.csv --per-slice", 2, "one set"),
        ("--object-table=o.xlsx", 2, ".csv"),
        ("--objects=o.jpg", 1, "cannot hold"),
        ("--objects=o.tif --labels=o.tif", 1, "two outputs"),
    ],
)
def test_refusals_write_nothing(cli, options, status, words):
    assert cli("segment", LAKE, *options.split()).refused(status, words)
    assert not list(Path().iterdir())


def core(porosities):
    """Each porosity for eight slices, in noise and under a shading."""
    rng = np.random.default_rng(0)
    field = ndimage.gaussian_filter(rng.normal(size=(8 * len(porosities), 96, 96)), (2, 3, 3))
    pores = np.array(
        [plane < np.quantile(plane, share) for plane, share in zip(field, np.repeat(porosities, 8), strict=True)]
    )
    return rng.normal(np.where(pores, 800, 2000) * np.linspace(0.85, 1.15, 96), 200).astype(np.float32), pores


def test_a_cores_profile_has_its_porosities(cli):
    volume, pores = core([0, 0.05, 0.3, 0, 0.15, 0])
    tifffile.imwrite("core.tif", volume)
    options = ["-p", "phases", "--spacing=0.2", "--unit=mm", "--save=none"]
    assert cli("segment", "core.tif", *options, "--profile=p.csv").err == ""
    with Path("p.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["class"] == "0"]
    shares = np.array([float(row["share"]) for row in rows])
    np.testing.assert_allclose(shares, pores.mean(axis=(1, 2)), atol=0.02)
    assert shares[pores.sum(axis=(1, 2)) == 0].max() < 0.001
    assert [(row["slice"], row["position"], row["position_unit"]) for row in rows[3:4]] == [("3", "0.6", "mm")]
    assert cli("segment", "core.tif", *options, "--profile=p.png").status == 0
    assert sorted(path.name for path in Path().iterdir()) == ["core.tif", "p.csv", "p.png"]


@pytest.mark.parametrize(("axes", "along"), [("ZYX", "slice"), ("TYX", "frame"), ("TZYX", "frame")])
def test_a_profile_counts_the_labels_without_ignored_pixels(axes, along, monkeypatch):
    monkeypatch.setattr(raster, "_SLAB_BYTES", 1000)
    image = VOLUME if len(axes) == 3 else np.array([VOLUME, VOLUME // 2, VOLUME // 3])
    tifffile.imwrite("a.tif", image, imagej=True, metadata={"axes": axes})
    result = segment("a.tif", 2, mask=np.tri(64))
    rows = result.profile()
    assert len(rows) == 3 * len(image)
    for row in rows:
        labels = result.labels[row[along]]
        assert row["share"] == (labels == row["class"]).sum() / (labels != 255).sum()


def scanned_pages(sizes):
    pages = [Image.new("L", size, 225) for size in sizes]
    for page, word in zip(pages, ("Harbour", "Lantern", "Meadow"), strict=True):
        ImageDraw.Draw(page).text((30, 40), f"{word} street", 50, ImageFont.load_default(44))
    pages[0].save("scan.tif", save_all=True, append_images=pages[1:], dpi=(300, 200))


@pytest.mark.parametrize("sizes", [[(501, 160)] * 3, [(501, 160), (480, 170), (520, 150)]], ids=["alike", "unlike"])
def test_a_scan_becomes_one_group_4_tiff_that_tesseract_reads(cli, sizes):
    scanned_pages(sizes)
    assert cli("segment", "scan.tif", "-p", "document", "--binary=m.tif", "--one-bit", "--save=none").err == ""
    result = segment("scan.tif", preset="document")
    assert result.save("own.tif", "binary", one_bit=True).read_bytes() == Path("m.tif").read_bytes()
    with Image.open("m.tif") as written:
        for page, own in zip(ImageSequence.Iterator(written), result.pages, strict=True):
            assert (page.mode, page.info["compression"], page.info["dpi"]) == ("1", "group4", (300, 200))
            np.testing.assert_array_equal(page, own.binary())
    if not shutil.which("tesseract"):
        pytest.skip("Tesseract is not installed")
    text = subprocess.run(["tesseract", "m.tif", "-"], capture_output=True, text=True, check=True).stdout
    assert text.split() == ["Harbour", "street", "Lantern", "street", "Meadow", "street"]


def test_a_one_bit_mask_stays_on_its_map():
    source = ROOT / "docs/examples/radar.tif"
    result = segment(source, 1)
    with rasterio.open(source) as scene, rasterio.open(result.save("m.tif", "binary", one_bit=True)) as mask:
        assert (mask.crs, mask.transform) == (scene.crs, scene.transform)
        np.testing.assert_array_equal(mask.read(1), result.binary())


@pytest.mark.parametrize(("chosen", "suffix"), [([], "tif"), (["--format=.PNG"], "png")])
def test_a_batch_writes_the_format_asked_for(cli, photos, chosen, suffix):
    assert (
        cli("batch", photos, "-l1", "-m", "exact", "-j1", "--save=none", "--binary", "--one-bit", *chosen).status == 0
    )
    with Image.open(f"outputs/img1_exact_1_binary.{suffix}") as mask:
        np.testing.assert_array_equal(mask, segment(photos / "img1.png", 1).binary(), strict=True)
    assert cli("batch", photos, "--format=pbm", "--binary").refused(2, "--save none")
    assert cli("batch", photos, "--format=doc").refused(2, "tif")


@pytest.mark.parametrize("slab_bytes", [1 << 20, 500])
def test_an_outline_colours_only_the_borders_whatever_the_strips(slab_bytes, monkeypatch):
    monkeypatch.setattr(raster, "_SLAB_BYTES", slab_bytes)
    result = segment(VOLUME, 1)
    picture = tifffile.imread(result.save("o.tif", "overlay", outline=True))
    inner = np.array([plane & ~ndimage.binary_erosion(plane, border_value=1) for plane in result.binary()])
    np.testing.assert_array_equal(np.ptp(picture, axis=-1) > 0, inner)
    with pytest.raises(InputError, match="overlay"):
        result.save("o.tif", outline=True)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_dim_image_is_stretched_for_display(cli, dtype):
    Image.fromarray((CAMERA // 16).astype(dtype)).save("dim.png")
    assert cli("segment", "dim.png", "-l1", "--overlay=o.png", "--outline").status == 0
    assert np.corrcoef(pixels("o.png", "L").ravel(), CAMERA.ravel())[0, 1] > 0.9
    assert pixels("o.png", "L").std() > 50


def test_a_job_leads_with_shares_and_a_plain_run_keeps_its_psnr(cli):
    text = cli("segment", PAGE, "-p", "document").out
    assert "PSNR" not in text
    assert text.index("share") < text.index("Steps") < text.index("about the histogram, not about the mask")
    assert re.search(r"Thresholds  0\.\d{1,4} on the prepared scale", text)
    assert cli("segment", PAGE, "-p", "document", "--json").json["psnr_uniform"] > 0
    assert "uniform thresholds:" in cli("segment", PAGE).out


def test_a_batch_job_leads_with_shares(cli, photos):
    text = cli("batch", photos, "--smooth=1", "-l1", "-j1").out
    assert ("median share" in text, "PSNR" in text, "uniform" in text) == (True, False, False)


@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_results_show_themselves_briefly_and_mention_warnings(photos):
    Image.new("L", (9, 9)).save(photos / "<i>flat.png")
    flat = np.zeros((2, 9, 9))
    warned = [segment(flat), otsu_cbo.segment_each(flat, per_slice=True), otsu_cbo.compare(flat)]
    warned += [otsu_cbo.find_thresholds(flat), otsu_cbo.batch(photos, jobs=1)]
    for result in warned:
        assert re.search(r"\d warning", repr(result))
        assert ("Warning: " in result._repr_html_(), "<i>" in result._repr_html_()) == (True, False)
    many = segment(CAMERA / 7, 60, method="exact")
    engine = otsu_cbo.optimize.minimize(lambda x: (x**2).sum(axis=1), [(0, 1)] * 30)
    for result in (*warned, many, many.objects(60), warned[2]["cbo"], engine):
        assert len(repr(result)) < 200
    for result in (segment(LAKE), segment(LAKE, 1).objects()):
        assert all(tag in result._repr_html_() for tag in ("<img", "<table>", "<th>pixels"))


def test_a_long_run_into_a_pipe_says_what_it_is_doing(monkeypatch):
    told, lines = threading.Event(), []
    monkeypatch.setattr(progress, "_LINE_INTERVAL", 0.001)
    monkeypatch.setattr(
        progress, "complain", lambda _, new: lines.extend(new) or ("Smoothing" in new[0] and told.set())
    )
    with progress.progress_shown() as update:
        update("Smoothing", 3, 12)
        assert told.wait(60)
    assert lines[-1].startswith("Smoothing, 3 of 12 done")


def test_filters_tell_their_progress():
    activities = []
    otsu_cbo.compare(
        CAMERA, 1, methods="exact", despeckle=3, min_size=5, progress=lambda name, *_: activities.append(name)
    )
    assert {"Despeckling", "Merging small regions"} <= set(activities)


def test_a_profile_that_halves_the_noise_gets_a_warning():
    volume = np.random.default_rng(0).normal(180, 10, (30, 40, 40))
    volume[5, :12, :12] -= 120
    with pytest.warns(ThresholdWarning, match="halve the noise"):
        assert segment(volume, 1).profile()[0]["share"] > 0.3
