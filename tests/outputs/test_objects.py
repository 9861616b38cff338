"""Objects against scikit-image's measurements, and against scenes whose objects are known."""

import csv
import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from PIL import Image
from skimage import measure

from otsu_cbo import InputError, ThresholdWarning, batch, segment, segment_each
from otsu_cbo._filters import tiles
from tests.steps import scenes
from tests.support import pixels


def balls(shape, centres, radius, steps=1):
    places = np.moveaxis(np.indices(shape), 0, -1) * steps
    return np.any([np.linalg.norm(places - centre, axis=-1) <= radius for centre in centres], axis=0)


def shown(mask):
    return (20 + 200 * mask).astype(np.uint8)


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


PAIR_AND_ONE = balls((80, 120), [(30, 30), (30, 51), (55, 95)], 12)


@pytest.mark.parametrize("split", [[], ["--split"]])
@pytest.mark.parametrize(("shape", "spacing"), [((90, 110), (0.5, 0.25)), ((14, 40, 44), (2, 0.5, 0.5))])
def test_the_table_equals_regionprops_on_the_written_labels(cli, shape, spacing, split):
    from scipy import ndimage

    image = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=shape), 2).astype(np.float32)
    tifffile.imwrite("a.tif", image)
    options = [f"--spacing={','.join(map(str, spacing))}", "--unit=um", f"--thresholds={image.std()}", *split]
    content = cli("segment", "a.tif", *options, "--objects=o.tif", "--object-table=o.csv", "--json").json
    labels, rows = tifffile.imread("o.tif"), rows_of("o.csv")
    regions = measure.regionprops(labels, image, spacing=spacing)
    assert content["objects"] == len(rows) == len(regions) == labels.max() > 5
    for row, region in zip(rows, regions, strict=True):
        centre = [float(row[f"centre_{axis}"]) for axis in "zyx"[-len(shape) :]]
        measured = [float(row[name]) for name in ("object", "pixels", "size", "diameter", "mean")]
        expected = [
            region.label,
            region.num_pixels,
            region.area,
            region.equivalent_diameter_area,
            region.intensity_mean,
        ]
        np.testing.assert_allclose(measured, expected, rtol=1e-5)
        np.testing.assert_allclose(np.multiply(centre, spacing), region.centroid, atol=1e-9)
        at_edge = 0 in region.bbox[: len(shape)] or any(np.equal(region.bbox[len(shape) :], shape))
        assert (row["touches_edge"], row["size_unit"]) == (str(at_edge), f"micrometer^{len(shape)}")
    assert np.count_nonzero(labels) + content["left_out"]["speck_pixels"] == content["classes"][1]["pixels"]


@settings(max_examples=60)
@given(st.lists(st.integers(1, 14), min_size=1, max_size=3), st.floats(0.05, 0.95), st.booleans(), st.booleans())
@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_every_foreground_pixel_is_in_an_object_or_accounted_for(shape, share, split, exclude_edge):
    mask = np.random.default_rng(len(shape)).random(shape) < share
    assume(not mask.all())
    result = segment(mask.astype(np.uint8), thresholds=[0], channel_axis=None)
    found = result.objects(split=split, exclude_edge=exclude_edge)
    left_out = found.left_out["speck_pixels"] + found.left_out["edge_pixels"]
    assert sum(row["pixels"] for row in found) + left_out == mask.sum()
    assert not found.labels[~mask].any()
    assert not (exclude_edge and any(row["touches_edge"] for row in found))
    np.testing.assert_array_equal(result.objects(min_object=0).labels, measure.label(mask))


@pytest.mark.parametrize("zoom", [0.5, 1, 4])
def test_touching_discs_are_parted_at_any_size_and_lose_no_pixel(zoom):
    mask = balls((int(80 * zoom), int(120 * zoom)), [(30, 30), (30, 51), (55, 95)], 12, 1 / zoom)
    result = segment(shown(mask), 1)
    found = result.objects(split=True)
    assert (len(result.objects()), len(found)) == (2, 3)
    np.testing.assert_array_equal(found.labels > 0, mask)
    assert found.table[0]["pixels"] == pytest.approx(found.table[1]["pixels"], rel=0.12)


def test_balls_that_touch_along_a_coarse_axis_are_parted():
    mask = balls((20, 40, 40), [(16, 20, 20), (37, 20, 20)], 12, np.array([3, 1, 1]))
    assert len(segment(shown(mask), 1, spacing=(3, 1, 1), unit="um").objects(split=True)) == 2


@pytest.mark.parametrize(
    ("mask", "count"),
    [
        (balls((60, 120), [(30, 30)], 14, np.array([1, 0.5])), 1),
        (np.pad(np.ones((9, 150), bool), 5), 1),
        (PAIR_AND_ONE & ~balls((80, 120), [(55, 94)], 3), 3),
        (balls((130, 130), [(25 + 19 * y, 25 + 19 * x) for y, x in np.ndindex(5, 5)], 10), 25),
        (balls((300, 300), [(100, 100)], 50) | balls((300, 300), [(250, 20 + 22 * x) for x in range(12)], 6), 13),
        (balls((40, 130), [(15 + x / 11, 15 + x) for x in range(100)], 3.5), 1),
        (balls((60, 60), [(30, 30)], 20) & ~balls((60, 60), [(30, 30)], 12), 1),
    ],
    ids=["ellipse", "fibre", "hole", "packed", "giant", "slanted rod", "ring"],
)
@pytest.mark.filterwarnings("ignore:the foreground is one region")
def test_what_is_one_object(mask, count):
    assert len(segment(shown(mask), 1).objects(split=True)) == count


def test_specks_are_named_and_can_be_counted(cli):
    mask = PAIR_AND_ONE.copy()
    mask[70, 10:40:6] = mask[:9, 80:100] = True
    Image.fromarray(shown(mask)).save("a.png")
    text = cli("segment", "a.png", "-l1", "--split", "--exclude-edge", "--save=none").out
    assert all(words in text for words in ("Objects     3,", "5 specks", "--min-object", "1 at the edge, 180 pixels"))
    assert cli("segment", "a.png", "-l1", "--min-object=0", "--save=none", "--json").json["objects"] == 8
    assert not Path("outputs").exists()


def test_counting_the_background_gets_a_warning():
    result = segment(shown(~PAIR_AND_ONE), 1)
    with pytest.warns(ThresholdWarning, match="foreground=0"):
        assert "1 warning" in repr(result.objects(split=True))
    assert len(result.objects(0, split=True)) == 3


def test_a_mask_cuts_objects_as_the_edge_does_and_a_dead_pixel_does_not():
    image = shown(PAIR_AND_ONE).astype(float)
    image[30, 30] = np.nan
    found = segment(image, 1, mask=np.indices(image.shape)[1] < 100).objects()
    assert [row["touches_edge"] for row in found] == [False, True]


@pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
def test_a_blank_page_has_no_objects():
    assert not len(segment(scenes.noisy(np.full((90, 90), 220), 2), preset="document").objects())


@pytest.mark.parametrize("name", ["o.tif", "o.npy"])
def test_more_than_65535_objects_keep_their_numbers(cli, name):
    mask = np.zeros((520, 520), bool)
    mask[::2, ::2] = True
    tifffile.imwrite("a.tif", shown(mask), imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    assert cli("segment", "a.tif", "-l1", "--objects", name).status == 0
    labels = np.load(name) if name.endswith("npy") else tifffile.imread(name)
    np.testing.assert_array_equal(labels[::2, ::2].ravel(), np.arange(1, 260**2 + 1))
    assert cli("segment", "a.tif", "-l1", "--objects=o.png").refused(1, "uint32", ".tif")


def test_time_points_and_parts_have_their_own_objects():
    series = shown(np.array([PAIR_AND_ONE] * 2))
    tifffile.imwrite("t.tif", series, imagej=True, metadata={"axes": "TYX"})
    assert len(segment(series, 1).objects()) == 2
    for found in (segment("t.tif", 1).objects(), segment_each("t.tif", 1, per_frame=True).objects()):
        assert [(row["frame"], row["object"]) for row in found] == [(0, 1), (0, 2), (1, 3), (1, 4)]
        assert np.unique(found.labels[1]).tolist() == [0, 3, 4]
        np.testing.assert_array_equal(tifffile.imread(found.save("o.tif")), found.labels)


def test_the_library_follows_a_preset_and_writes_what_the_command_does(cli):
    Image.fromarray(scenes.noisy(shown(PAIR_AND_ONE), 5).clip(0, 255).astype(np.uint8)).save("a.png")
    options = ["-p", "nuclei", "--split", "--spacing=0.5", "--unit=um", "--save-preset=p.toml"]
    assert cli("segment", "a.png", *options, "--objects=o.tif", "--object-table=o.csv").status == 0
    result = segment("a.png", preset="p.toml")
    found = pickle.loads(pickle.dumps(result.objects()))
    assert (len(found), len(result.objects(split=False))) == (3, 2)
    for name in ("o.tif", "o.csv"):
        assert found.save(f"own_{name}").read_bytes() == Path(name).read_bytes()
    with pytest.raises(InputError, match="overwrite the input"):
        found.save("a.png")


def test_a_batch_lists_and_counts_them_once_and_resumes(cli):
    Path("in").mkdir()
    for name, mask in {"a": PAIR_AND_ONE, "b": PAIR_AND_ONE[:, 70:]}.items():
        Image.fromarray(shown(mask)).save(f"in/{name}.png")
    command = ["batch", "in", "--classes=2", "--objects", "--split", "-j1"]
    assert "Objects     4 in all" in cli(*command).out
    listed = rows_of("outputs/objects.csv")
    assert [(row["image"], row["object"]) for row in listed] == [
        *zip(["a.png"] * 3, "123", strict=True),
        ("b.png", "1"),
    ]
    (row, _) = (row for row in rows_of("outputs/report.csv") if row["objects"])
    assert int(row["objects"]) == pixels(f"outputs/{row['object_labels']}").max() == 3
    assert "2 from an earlier run" in cli(*command, "--resume").out
    assert rows_of("outputs/objects.csv") == listed
    report = batch("in", classes=2, objects=True, resume=True, jobs=1)
    assert (report.resumed, len(report.objects)) == (0, 3)


def test_what_cannot_stream_says_what_it_needs(monkeypatch):
    import psutil

    result = segment(da.from_array(shown(PAIR_AND_ONE), 40), 1)
    monkeypatch.setattr(tiles, "_ANNOUNCED_BYTES", 1000)
    with pytest.warns(ThresholdWarning, match="cannot stream, and needs about"):
        assert len(result.objects()) == 2
    little = psutil.virtual_memory()._replace(available=1000)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: little)
    with pytest.raises(InputError, match="more than is free"):
        result.objects()
