import gzip
import math
import struct
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.paper._classifier import cross_entropy
from benchmarks.paper._mnist import Digits, read_folder
from benchmarks.paper.digits import batch_at, main


def idx(array):
    return bytes([0, 0, 8, array.ndim]) + struct.pack(f">{array.ndim}I", *array.shape) + array.astype("u1").tobytes()


@pytest.fixture
def folder():
    """Made-up 4 x 4 images, each with one bright pixel that gives its class. The test set is gzipped."""
    path, rng = Path("mnist"), np.random.default_rng(0)
    path.mkdir()
    for prefix, count, suffix, pack in (("train", 240, "", bytes), ("t10k", 100, ".gz", gzip.compress)):
        labels = np.arange(count) % 10
        images = rng.integers(0, 30, (count, 16))
        images[np.arange(count), labels] = 255
        (path / f"{prefix}-images-idx3-ubyte{suffix}").write_bytes(pack(idx(images.reshape(-1, 4, 4))))
        (path / f"{prefix}-labels-idx1-ubyte{suffix}").write_bytes(pack(idx(labels)))
    return path


def test_plain_and_gzipped_files_are_read(folder):
    (folder / "train-images-idx3-ubyte").rename(folder / "train-images.idx3-ubyte")
    for digits, count in zip(read_folder(folder), (240, 100), strict=True):
        assert digits.images.shape == (count, 16)
        assert digits.images.max() == 1
        assert digits.images.argmax(axis=1).tolist() == digits.labels.tolist()


def test_loss_of_a_blank_and_of_a_perfect_classifier():
    blank, perfect = cross_entropy(np.stack([np.zeros(110), np.eye(10, 11).ravel()]), Digits(np.eye(10), np.arange(10)))
    assert blank == pytest.approx(math.log(10))
    # Normalised, the right class scores 3 and the other nine -1/3.
    assert perfect == pytest.approx(math.log(1 + 9 * math.exp(-10 / 3)), rel=1e-3)


def test_each_epoch_shows_every_image_once_in_a_new_order():
    training = Digits(np.zeros((240, 1)), np.arange(240))
    first, second = np.array([batch_at(step, training, 0).labels for step in range(4)]).reshape(2, 240).tolist()
    assert sorted(first) == sorted(second) == list(range(240))
    assert first != second


def test_every_method_learns(folder, table):
    main([f"--mnist={folder}", "--particles=100", "--steps=50"])
    last = {row["method"]: row for row in table("digits.csv") if row["step"] == 50}
    assert min(last["cbo-me"]["accuracy_percent"], last["cbo"]["accuracy_percent"]) > 80
    assert last["cbo-perturbed"]["accuracy_percent"] > 40
    assert Path("outputs/paper/digits.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("flags", "evaluations"), [([], 20 + 2 * 3 * 20), (["--stale"], 20 + 3 * 20)])
def test_scoring_the_bests_again_is_counted(folder, table, flags, evaluations):
    main([f"--mnist={folder}", "--methods=cbo-me", "--particles=20", "--steps=3", "--mu=0", *flags])
    assert table("digits.csv")[-1]["evaluations"] == evaluations


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("train-labels-idx1-ubyte", None, "has no train-labels-idx1-ubyte"),
        ("train-labels-idx1-ubyte", b"<html>Not found</html>", "not a 1-dimensional IDX file"),
        ("train-labels-idx1-ubyte", idx(np.zeros(240))[:-1], "holds 239 values"),
        ("train-labels-idx1-ubyte", idx(np.zeros(0)), "holds 0 values"),
        ("train-labels-idx1-ubyte", idx(np.zeros(7)), "240 train images but 7 labels"),
        ("train-labels-idx1-ubyte", idx(np.full(240, 26)), "go up to 26"),
        ("train-images-idx3-ubyte", idx(np.zeros((240, 2, 2))), "differ in size"),
        ("t10k-labels-idx1-ubyte.gz", gzip.compress(idx(np.zeros(100)))[:-9], "damaged gzip"),
    ],
    ids=["missing", "not IDX", "cut short", "empty", "counts differ", "not digits", "sizes differ", "cut gzip"],
)
def test_bad_files_are_explained(folder, refusal, name, content, message):
    (folder / name).unlink()
    if content is not None:
        (folder / name).write_bytes(content)
    assert message in refusal(main, f"--mnist {folder}")


def test_missing_data_is_explained(refusal, monkeypatch):
    assert "nowhere is not a folder" in refusal(main, "--mnist nowhere")
    monkeypatch.setitem(sys.modules, "mlxtend.data", None)
    assert "or give --mnist" in refusal(main, "")
