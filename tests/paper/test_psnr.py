import numpy as np
import pytest

from benchmarks.paper.psnr import main
from tests.support import pixels, psnr


def test_no_method_passes_the_ceiling(photos, table):
    main([str(photos), "--runs=2", "--levels=3"])
    rows = table("psnr.csv")
    assert [row["image"] for row in rows] == ["img1.png", "img2.png", "img10.png"]
    for row in rows:
        grey = pixels(photos / row["image"])
        labels = np.searchsorted([int(word) for word in row["exact_thresholds"].split()], grey)
        means = np.array([grey[labels == label].mean() for label in range(4)])
        assert row["ceiling"] == pytest.approx(psnr(grey, means[labels], 255))
        assert row["uniform"] < row["default_cbo"]
        assert max(row["pso"], row["cbo_me"], row["default_cbo"]) <= row["ceiling"]


def test_a_missing_folder_is_named(refusal):
    assert "does not exist" in refusal(main, "nowhere")
