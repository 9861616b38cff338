import pickle
import sys

import dask.array as da
import numpy as np
import pytest
import zarr

from otsu_cbo import InputError, apply_thresholds, compare, find_thresholds, segment, segment_each
from tests.support import CAMERA, LAKE, deep_camera, noise, pixels


def assert_same(lazy, eager):
    assert isinstance(lazy.labels, da.Array)
    assert isinstance(lazy.image, da.Array)
    assert (lazy.thresholds.tolist(), lazy.pixels) == (eager.thresholds.tolist(), eager.pixels)
    assert lazy.psnr == pytest.approx(eager.psnr)
    np.testing.assert_array_equal(lazy.labels.compute(), eager.labels, strict=True)
    np.testing.assert_allclose(lazy.image.compute(), eager.image, rtol=1e-6, strict=True)


@pytest.mark.parametrize("chunks", [(512, 512), (100, 77), ((0, 500, 12), (1, 511))], ids=str)
@pytest.mark.parametrize("scale", [None, 200, 1e6], ids=["uint8", "uint16", "int32"])
def test_integers_give_the_in_memory_answer_for_any_chunks(chunks, scale):
    image = CAMERA if scale is None else (deep_camera() * scale).astype(np.uint16 if scale == 200 else np.int32)
    assert_same(segment(da.from_array(image, chunks)), segment(image))


@pytest.mark.filterwarnings("ignore:one class is just")
def test_floats_with_nan_and_an_outlier():
    image = deep_camera().astype(np.float32)
    image[:130, :130], image[300, 300] = np.nan, -3.4e38
    assert_same(segment(da.from_array(image, 128)), segment(image))


def test_colour_split_across_chunks():
    colour = pixels(LAKE)
    assert_same(segment(da.from_array(colour, (200, 300, 1))), segment(colour))
    each = segment_each(da.from_array(colour, (200, 300, 2)), 2, per_channel=True)
    np.testing.assert_array_equal(each.image.compute(), segment_each(colour, 2, per_channel=True).image)


def test_masks_of_every_kind():
    volume, plane = noise((4, 30, 40)), noise((30, 40), top=2, seed=1)
    full, lazy = np.broadcast_to(plane, volume.shape), da.from_array(volume, (3, 16, 16))
    eager = segment(volume, mask=plane)
    for mask in (plane, full.copy(), da.from_array(full, 7), da.from_array(plane, 9)):
        assert_same(segment(lazy, mask=mask), eager)
    assert_same(segment(da.ma.masked_array(lazy, full == 0)), eager)


def test_zarr_store(tmp_path):
    store = zarr.create_array(tmp_path / "camera.zarr", data=CAMERA, chunks=(128, 128))
    assert_same(pickle.loads(pickle.dumps(segment(store))), segment(CAMERA))
    assert compare(store, methods=["exact"])["exact"].ssim == compare(CAMERA, methods=["exact"])["exact"].ssim


def test_chunks_are_read_once_to_count_and_labels_only_on_demand():
    reads = []

    def watched(block):
        reads.append(block.shape)
        return block

    lazy = da.from_array(CAMERA, 128).map_blocks(watched, meta=CAMERA[:0, :0])
    result = segment(lazy)
    labels = apply_thresholds(lazy, result.thresholds)
    assert result.image.shape == CAMERA.shape
    assert reads == [(128, 128)] * 16
    labels[:10, :10].compute()
    assert len(reads) == 17


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    store = zarr.array(CAMERA)
    monkeypatch.delitem(sys.modules, "otsu_cbo._pixels.distributed", raising=False)
    monkeypatch.setitem(sys.modules, "dask.array", None)
    with pytest.raises(InputError, match=r"\[dask\]"):
        find_thresholds(store)


def test_masked_chunks_count_even_if_the_array_does_not_declare_them():
    eager = segment(CAMERA, mask=CAMERA >= 100)
    lazy = da.from_array(CAMERA, 200)
    assert_same(segment(lazy.map_blocks(np.ma.masked_less, 100, meta=CAMERA[:0, :0])), eager)
    assert_same(segment(lazy, mask=da.ma.masked_array(da.ones(CAMERA.shape), CAMERA < 100)), eager)
    with pytest.raises(InputError, match="declares uint8"):
        segment(lazy.map_blocks(lambda block: block * 1.5, dtype=np.uint8))
