"""Objects against numbered ground truth, beside scikit-image's usual watershed: python -m benchmarks.objects FOLDER

FOLDER is laid out as benchmarks/sets.py says, with NAME_objects.png beside each image.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import feature, filters, segmentation

import otsu_cbo
from otsu_cbo._filters.regions import region_sizes, usual

from .common import duration, median_times, print_header, print_row
from .sets import SETS, Example

NUMBERED_SETS = ("nuclei", "fibroblasts", "tissue", "brightfield")
PEAK_DISTANCES = (3, 5, 7, 10, 15, 20, 30)


def f1_and_count_error(found: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """In per cent. Objects match if their intersection is over half of their union, which no two others can be."""
    shared = (found > 0) & (truth > 0)
    (ours, theirs), overlaps = np.unique([found[shared], truth[shared]], axis=1, return_counts=True)
    our_sizes, their_sizes = np.bincount(found.ravel()), np.bincount(truth.ravel())
    matches = np.count_nonzero(2 * overlaps > our_sizes[ours] + their_sizes[theirs] - overlaps)
    count, true_count = np.count_nonzero(our_sizes[1:]), np.count_nonzero(their_sizes[1:])
    return 200 * matches / (count + true_count), 100 * (count / true_count - 1)


def usual_watershed(mask: np.ndarray, peak_distance: int) -> np.ndarray:
    """With our filter against specks."""
    distances, regions = ndimage.distance_transform_edt(mask), ndimage.label(mask)[0]
    markers = np.zeros(mask.shape, int)
    peaks = feature.peak_local_max(distances, peak_distance, exclude_border=False)
    markers[*peaks.T] = np.arange(1, len(peaks) + 1)
    basins = segmentation.watershed(-distances, markers, mask=mask)
    basins = np.where(mask & (basins == 0), regions + len(peaks), basins)
    sizes = region_sizes(basins)
    return basins * np.array([False, *(sizes >= usual(sizes, sizes, 2) / 10)])[basins]


def otsu_mask(example: Example, dark: bool) -> np.ndarray:
    return (example.grey > filters.threshold_otsu(example.grey)) != dark


def scores(found: list[np.ndarray], truths: list[np.ndarray]) -> np.ndarray:
    return np.array([f1_and_count_error(*pair) for pair in zip(found, truths, strict=True)])


def tuned_watershed(masks: list[np.ndarray], truths: list[np.ndarray]) -> np.ndarray:
    def score_on_even(distance: int) -> float:
        return scores([usual_watershed(mask, distance) for mask in masks[::2]], truths[::2])[:, 0].mean()

    best = max(PEAK_DISTANCES, key=score_on_even)
    return scores([usual_watershed(mask, best) for mask in masks], truths)


def accuracy(folder: Path) -> None:
    print_header("Set", "Method", "F1", "Its odd half", "Error of the count, median (range)", "Its mean size")
    for name in NUMBERED_SETS:
        examples, recipe = SETS[name].load(folder), SETS[name].recipe
        truths = [np.array(Image.open(one.path.with_stem(f"{one.path.stem}_objects"))) for one in examples]
        results = [otsu_cbo.segment(one.image, **recipe) for one in examples]
        methods = {
            "`--split`": scores([one.objects(split=True).labels for one in results], truths),
            "Without it": scores([one.objects().labels for one in results], truths),
            "Otsu and watershed": tuned_watershed([otsu_mask(one, "foreground" in recipe) for one in examples], truths),
            "That watershed on our mask": tuned_watershed([one.binary() for one in results], truths),
        }
        for method, own in methods.items():
            f1, errors = own.T
            spread = f"{np.median(errors):+.0f}% ({errors.min():+.0f} to {errors.max():+.0f})"
            print_row(
                [name, method, f"{f1.mean():.1f}", f"{f1[1::2].mean():.1f}", spread, f"{abs(errors).mean():.0f}%"]
            )


def speed() -> None:
    print_header("Megapixels", "Objects", "Time", "With `--split`")
    for side in (1000, 3162):
        field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side, side)), 2)
        result = otsu_cbo.segment(field > field.std(), 1)
        times = median_times([result.objects, partial(result.objects, split=True)], 3)
        print_row([round(side**2 / 1e6), f"{len(result.objects()):,}", *map(duration, times)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", otsu_cbo.ThresholdWarning)
    accuracy(parser.parse_args().folder)
    print()
    speed()


if __name__ == "__main__":
    main()
