"""The paper's PSNR table for a folder of images, beside the highest PSNR that any thresholds can give."""

import argparse
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import numpy as np

import otsu_cbo
from otsu_cbo._batch.discovery import find_images

from ._command import Command, whole
from ._report import Row, write_table

# The paper's CBO-ME figures at 5 thresholds, under the names that these images have in the Gonzalez and Woods set.
PUBLISHED = {"cameraman": 37.22, "lake": 35.44, "lena_gray_512": 38.72, "peppers_gray": 38.28, "woman_darkhair": 39.57}


def ceiling(histogram: otsu_cbo.Histogram, best: otsu_cbo.Thresholding) -> float:
    """PSNR of the optimal classes with unrounded means. No image with as many grey values comes closer."""
    means = np.array([summary.mean for summary in best.classes])[best.thresholds.searchsorted(histogram.values)]
    error = np.average((histogram.values - means) ** 2, weights=histogram.counts)
    return 10 * math.log10(best.data_range**2 / error) if error else math.inf


def rows(options: argparse.Namespace) -> Iterator[Row]:
    for name in find_images([options.folder], False, options.out_dir, []).images:
        histogram = otsu_cbo.Histogram.of(options.folder / name)
        shared = {"levels": options.levels, "runs": options.runs, "seed": options.seed}
        plain = otsu_cbo.compare(histogram, plain=True, **shared)
        default = otsu_cbo.compare(histogram, methods=["cbo"], **shared)
        row: dict[str, object] = {"image": name, "uniform": plain["uniform"].best.psnr}
        for column, score in (("pso", plain["pso"]), ("cbo_me", plain["cbo"]), ("default_cbo", default["cbo"])):
            row[column] = fmean(run.psnr for run in score.runs)
            row[f"{column}_optimal"] = fmean(bool(run.optimal) for run in score.runs)
        yield row | {
            "ceiling": ceiling(histogram, plain["exact"].best),
            "paper_cbo_me": PUBLISHED.get(Path(name).stem) if options.levels == 5 else None,
            "exact_thresholds": " ".join(map(str, plain["exact"].best.thresholds.tolist())),
        }


def experiment(options: argparse.Namespace) -> None:
    write_table(rows(options), options.out_dir / "psnr.csv")


def main(arguments: Sequence[str] | None = None) -> None:
    command = Command("psnr", __doc__)
    command.add_argument("folder", type=Path, help="a folder of images")
    command.add_argument("--levels", type=whole(1, 254), default=5, help="thresholds (default: 5)")
    command.add_size("--runs", "runs of each swarm on each image", 20, 250)
    command.run(experiment, arguments)


if __name__ == "__main__":
    main()
