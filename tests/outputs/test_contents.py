"""Masks, overlays and measurements, from every front end."""

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest
import skimage.io
import tifffile
from PIL import Image

import otsu_cbo
from otsu_cbo._files.reading import opening
from otsu_cbo._pixels import raster
from tests.support import CAMERA, LAKE, ROOT, Optional, noise, pixels

cv2 = Optional("cv2")

CONTENTS = ("image", "labels", "binary", "overlay")
STACK = np.array([CAMERA[::8, ::8], CAMERA[::-8, ::8], CAMERA[::8, ::-8]], np.uint16)[:, :, :60] * 9


def write_imagej(path):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 2.0}
    tifffile.imwrite(path, STACK, imagej=True, resolution=(2, 4), metadata=metadata)


def write_ome(path):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 2000, "PhysicalSizeZUnit": "nm"}
    tifffile.imwrite(path, STACK, ome=True, photometric="minisblack", metadata={"axes": "ZYX"} | sizes)


def write_plane(path):
    Image.fromarray(CAMERA[::4, ::4]).save(path, dpi=(300, 300))


@pytest.mark.parametrize(("name", "write"), [("a.png", write_plane), ("a.tif", write_imagej), ("a.tif", write_ome)])
def test_every_front_end_writes_the_same_bytes(cli, name, write):
    Path("in").mkdir()
    write(source := Path("in", name))
    suffix = source.suffix
    seg = otsu_cbo.segment(source, 3, ignore_value=27)
    for content in CONTENTS:
        seg.save(f"library/{content}{suffix}", content, foreground=[1, 3])
    shared = ("-l", 3, "--ignore-value", 27, "--foreground", "1,3")
    files = [entry for content in CONTENTS[1:] for entry in (f"--{content}", f"one/{content}{suffix}")]
    assert cli("segment", source, *shared, "-o", f"one/image{suffix}", *files).status == 0
    assert cli("batch", "in", *shared, "-o", "all", "-m", "cbo", "--labels", "--binary", "--overlay").status == 0
    for content in CONTENTS:
        batched = Path("all", "a_cbo_3" + f"_{content}" * (content != "image") + suffix)
        written = {path.read_bytes() for path in (*Path().glob(f"*/{content}{suffix}"), batched)}
        assert len(written) == 1, content


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".pgm", ".pbm"])
def test_a_mask_is_0_and_255_in_every_library(suffix):
    seg = otsu_cbo.segment(CAMERA[:, :501], 2, mask=CAMERA[:, :501] != 200)
    expected = np.where(seg.labels == 2, 255, 0)
    path = seg.save(f"mask{suffix}", "binary")
    np.testing.assert_array_equal(seg.binary(), expected > 0)
    np.testing.assert_array_equal(cv2.imread(str(path), cv2.IMREAD_UNCHANGED), expected)
    np.testing.assert_array_equal(pixels(path, "L"), expected)
    if suffix != ".pbm":  # which scikit-image gives as bools
        np.testing.assert_array_equal(skimage.io.imread(path), expected)


def test_an_overlay_tints_each_class_and_leaves_ignored_pixels_grey():
    seg = otsu_cbo.segment(CAMERA, 2, ignore_value=200)
    overlay = pixels(seg.save("overlay.png", "overlay")).astype(int)
    assert (overlay[CAMERA == 200] == 200).all()
    tints = overlay[..., 0] - overlay[..., 2]
    means = [tints[seg.labels == label].mean() for label in range(3)]
    assert np.diff(means).min() > 20
    assert np.corrcoef(overlay[seg.labels == 1][:, 1], CAMERA[seg.labels == 1])[0, 1] > 0.99


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
def test_measurements_equal_those_from_the_written_labels(cli, dtype):
    image = (CAMERA + np.random.default_rng(0).random(CAMERA.shape) / 2).astype(dtype)
    np.save("a.npy", image)
    rows = cli("segment", "a.npy", "-l", 3, "--labels", "labels.png", "--json").json["measurements"]
    labels = pixels("labels.png")
    assert [row["class"] for row in rows] == [0, 1, 2, 3]
    for row in rows:
        values = image[labels == row["class"]].astype(float)
        assert (row["low"], row["high"], row["pixels"]) == (values.min(), values.max(), values.size)
        expected = (values.size / image.size, values.mean(), values.std())
        assert (row["share"], row["mean"], row["std"]) == pytest.approx(expected, rel=1e-6)
        assert row["size"] is row["size_unit"] is None


@pytest.mark.parametrize("write", [write_imagej, write_ome])
def test_a_calibrated_stack_has_volumes_and_its_slices_have_areas(write):
    write("a.tif")
    seg = otsu_cbo.segment("a.tif", 1)
    assert (seg.spacing, seg.unit) == ((2, 0.25, 0.5), "micrometer")
    bright = seg.measurements[1]
    assert (bright["size"], bright["size_unit"]) == ((seg.thresholds[0] < STACK).sum() / 4, "micrometer^3")
    row = otsu_cbo.segment_each("a.tif", 1, per_slice=True).measurements[0]
    assert (row["size"], row["size_unit"]) == (row["pixels"] / 8, "micrometer^2")
    for content in CONTENTS:
        assert otsu_cbo.find_thresholds(seg.save(f"{content}.tif", content), 1).spacing == seg.spacing


def test_print_resolution_is_no_calibration():
    write_plane("a.tif")
    found = otsu_cbo.find_thresholds("a.tif", 1)
    assert (found.spacing, found.unit, found.measurements[0]["size"]) == ((None, None), None, None)


@pytest.mark.parametrize("content", CONTENTS[1:])
def test_streamed_outputs_equal_those_from_memory(cli, monkeypatch, content):
    np.save("a.npy", STACK)
    expected = otsu_cbo.segment(STACK, 2).save("memory.tif", content).read_bytes()
    monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    monkeypatch.setattr(raster, "_SLAB_BYTES", 1000)
    assert cli("segment", "a.npy", "-l", 2, f"--{content}", "streamed.tif").status == 0
    assert Path("streamed.tif").read_bytes() == expected


def test_save_never_replaces_an_input():
    write_plane("a.png")
    with pytest.raises(otsu_cbo.InputError, match="overwrite the input"):
        otsu_cbo.segment("a.png").save("a.png")


def test_an_overlay_of_a_large_array_that_changed_is_refused():
    image = noise((3000, 3000))
    seg = otsu_cbo.segment(image, 1, method="exact")
    image[:] = 255 - image
    seg.save("labels.tif", "labels")
    with pytest.raises(otsu_cbo.InputError, match="changed"):
        seg.save("overlay.tif", "overlay")


def test_a_result_pickled_by_the_first_release_can_be_saved():
    seg = pickle.loads((ROOT / "tests/released/0.1.0/segmentation.pickle").read_bytes())
    np.testing.assert_array_equal(np.load(seg.save("a.npy", "binary")) > 0, seg.labels == seg.levels)
    assert [row["pixels"] for row in seg.measurements] == [summary.pixels for summary in seg.classes]


def test_replacing_a_file_is_said(cli):
    assert cli("segment", LAKE, "--out-dir", "there").err == ""
    assert (
        cli("segment", LAKE, "--out-dir", "there").err
        == f"note: replaced the existing {Path('there/lake_cbo_5.png')}\n"
    )


@pytest.mark.parametrize("command", ["segment", "compare", "batch"])
def test_help_shows_swarm_defaults_and_no_types(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "200")
    text = cli(command, "--help").out
    assert "<bool>" not in text
    assert f"Default {otsu_cbo.swarm_settings().min_particles}" in text


def table(path, **dialect):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def test_batch_takes_files_folders_and_patterns(cli, photos):
    Path("more").mkdir()
    write_plane("more/b.png")
    assert cli("batch", "photos/img1*.png", "more", photos / "img2.png", "-m", "exact", "--no-ssim").status == 0
    rows = table("outputs/report.csv")
    assert [row["image"] for row in rows] == ["more/b.png", *(f"photos/img{number}.png" for number in (1, 2, 10))]
    assert {row["ssim"] for row in rows} == {""}


def test_batch_applies_given_thresholds_with_each_images_own_mask(cli, photos):
    Path("masks").mkdir()
    masks = {name: noise(pixels(photos / f"{name}.png").shape, top=2, seed=len(name)) for name in ("img1", "img10")}
    for name, mask in masks.items():
        tifffile.imwrite(f"masks/{name}.tif", mask)
    done = cli("batch", photos, "--thresholds", "100", "--mask", "masks", "--decimal-comma")
    assert (done.status, "img2" in done.err) == (1, True)
    rows = table("outputs/classes.csv", delimiter=";")
    assert {row["method"] for row in rows} == {"given"}
    for name, mask in masks.items():
        (bright,) = [row for row in rows if (row["image"], row["class"]) == (f"{name}.png", "1")]
        assert "." not in bright["share"]
        expected = (pixels(photos / f"{name}.png")[mask > 0] > 100).mean()
        assert float(bright["share"].replace(",", ".")) == pytest.approx(expected)
