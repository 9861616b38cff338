"""Public image sets with ground truth, and the manual's recipe for each.

A set is a folder. Beside NAME.png, NAME_truth.png has each pixel's class, 0 for the darkest, or NAME_mask.png is white
on the foreground.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image


class Example(NamedTuple):
    """``truth`` is a bool mask where one thing is scored, and otherwise has each pixel's class."""

    path: Path
    image: np.ndarray
    truth: np.ndarray

    @property
    def grey(self) -> np.ndarray:
        return np.asarray(Image.fromarray(self.image).convert("L")) if self.image.ndim == 3 else self.image


@dataclass(frozen=True)
class ImageSet:
    """``scored`` is the class of a truth of class numbers that is the foreground, or None if all are scored."""

    name: str
    recipe: dict[str, object]
    scored: int | None = None

    def load(self, folder: Path) -> list[Example]:
        examples = []
        for path in sorted([*(folder / self.name).glob("*_truth.png"), *(folder / self.name).glob("*_mask.png")]):
            stem, _, kind = path.stem.rpartition("_")
            truth = np.array(Image.open(path))
            if kind == "mask":
                truth = truth > 0
            elif self.scored is not None:
                truth = truth == self.scored
            examples.append(Example(path.with_stem(stem), np.array(Image.open(path.with_stem(stem))), truth))
        return sorted(examples, key=lambda example: example.path.name)


_DARK_CELLS = {"preset": "nuclei", "flatten": "light", "foreground": 0}
SETS = {
    one.name: one
    for one in (
        ImageSet("documents", {"preset": "document", "foreground": 0}, scored=0),
        ImageSet("letters", {"preset": "document", "foreground": 0}, scored=0),
        ImageSet("nuclei", {"preset": "nuclei"}, scored=1),
        ImageSet("fibroblasts", {"preset": "nuclei"}, scored=1),
        ImageSet("sem", {"preset": "phases"}),
        ImageSet("sandstone", {"preset": "phases", "classes": 4}),
        ImageSet("tissue", _DARK_CELLS),
        ImageSet("brightfield", _DARK_CELLS),
        ImageSet("oxide", {"preset": "phases", "classes": 3, "foreground": 1}),
        ImageSet("clouds", {"channel": "saturation", "classes": 2, "foreground": 0}),
    )
}


def dice(found: np.ndarray, truth: np.ndarray) -> float:
    """In per cent: of two masks, or the mean over the classes of two label images."""
    if truth.dtype != bool:
        return float(np.mean([dice(found == number, truth == number) for number in np.unique(truth)]))
    both = np.count_nonzero(found) + np.count_nonzero(truth)
    return 200 * np.count_nonzero(found & truth) / both if both else 100.0


def score(segmentation: object, truth: np.ndarray) -> float:
    return dice(segmentation.binary() if truth.dtype == bool else segmentation.labels, truth)
