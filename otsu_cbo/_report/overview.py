"""A folder's shares, sizes and counts, and which images deserve a look."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._types import Flags, Floats
from .data_files import Row

# In robust standard deviations: Iglewicz and Hoaglin's limit for an outlier.
_FAR = 3.5
_DEVIATIONS_PER_MAD = 1.4826
# Of the median. Images that differ by less are alike, however closely the others agree.
_LEAST_DEVIATION = 0.05
_FEWEST_TO_COMPARE = 4


@dataclass(frozen=True)
class ImageFigures:
    """Over all its parts. ``pixels`` and ``sizes`` have an entry for each class."""

    name: str
    pixels: list[int]
    sizes: list[float] | None
    size_unit: str | None
    objects: int | None
    warnings: list[str]
    is_unusual: bool = False

    @property
    def shares(self) -> list[float]:
        return [count / sum(self.pixels) for count in self.pixels]


class ClassFigures(NamedTuple):
    """Its shares over the images, and its totals."""

    number: int
    median: float
    least: float
    most: float
    pixels: int
    size: float | None


@dataclass(frozen=True)
class Overview:
    """Of one method at one number of levels, whose entry in the summary is ``search``."""

    images: list[ImageFigures]
    search: Row

    @classmethod
    def of(cls, rows: Sequence[Row], classes: Sequence[Row], search: Row) -> "Overview":
        own = [row for row in rows if (row["method"], row["goal"]) == (search["method"], search["goal"])]
        by_image: dict[str, tuple[list[Row], list[Row]]] = {}
        for row in own:
            by_image.setdefault(row["image"], ([], []))[0].append(row)
        subjects = set(map(_subject, own))
        for row in classes:
            if _subject(row) in subjects:
                by_image[row["image"]][1].append(row)
        count = 1 + max(row["class"] for _, of_classes in by_image.values() for row in of_classes)
        images = [_figures(name, *both, count) for name, both in by_image.items()]
        columns = np.array([[*one.shares, one.objects or 0] for one in images], float)
        floors = np.array([0.002] * count + [1])
        flags = _far_from_the_rest(columns, floors).tolist()
        return cls([replace(one, is_unusual=flag) for one, flag in zip(images, flags, strict=True)], search)

    @property
    def counts(self) -> list[int]:
        return [one.objects for one in self.images if one.objects is not None]

    @property
    def size_unit(self) -> str | None:
        """Only if all images have sizes, in the same one."""
        units = {one.size_unit for one in self.images}
        return units.pop() if len(units) == 1 else None

    @property
    def classes(self) -> list[ClassFigures]:
        shares = np.percentile([one.shares for one in self.images], [50, 0, 100], axis=0).T.tolist()
        pixels = np.sum([one.pixels for one in self.images], axis=0).tolist()
        sizes = np.sum([one.sizes or [] for one in self.images], axis=0).tolist() if self.size_unit else None
        return [
            ClassFigures(number, median, least, most, pixels[number], sizes and sizes[number])
            for number, (median, least, most) in enumerate(shares)
        ]

    @property
    def to_look_at(self) -> list[ImageFigures]:
        """Those with warnings, then those far from the rest, then the others."""
        return sorted(self.images, key=lambda one: (not one.warnings, not one.is_unusual))


def _subject(row: Row) -> tuple[object, ...]:
    return tuple(row[name] for name in ("image", "frame", "slice", "channel", "method", "levels"))


def _figures(name: str, rows: list[Row], classes: list[Row], count: int) -> ImageFigures:
    pixels, sizes = [0] * count, [0.0] * count
    for row in classes:
        pixels[row["class"]] += row["pixels"]
        sizes[row["class"]] += row["size"] or 0
    unit = classes[0]["size_unit"]
    objects = None if rows[0]["objects"] is None else sum(row["objects"] for row in rows)
    warnings = list(dict.fromkeys(row["warnings"] for row in rows if row["warnings"]))
    return ImageFigures(name, pixels, sizes if unit else None, unit, objects, warnings)


def _far_from_the_rest(columns: Floats, floors: Floats) -> Flags:
    """Whether each row is so in any column. No column's deviation is taken to be under its floor."""
    if len(columns) < _FEWEST_TO_COMPARE:
        return np.zeros(len(columns), bool)
    medians = np.median(columns, axis=0)
    distances = np.abs(columns - medians)
    deviations = np.max([_DEVIATIONS_PER_MAD * np.median(distances, axis=0), _LEAST_DEVIATION * medians, floors], 0)
    return np.asarray((distances > _FAR * deviations).any(axis=1))
