"""An opened image: its pixels, and what an output needs in order to lie on top of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from .._pixels.raster import Raster
from .._types import Array
from .world import World

MAX_PIXELS = 1 << 30
LABEL_MARK = "otsu-cbo labels"
GDAL_METADATA = 42112
UNTOLD_REPEATS = (
    "every position is there several times, and no tag says why; the repeats are taken for time points, and share "
    "thresholds and sizes; if they differ in contrast, give --per-frame"
)

TiffTag: TypeAlias = tuple[int, int, int, Any, bool]


@dataclass(frozen=True)
class Placement:
    """Where an image's pixels lie in the world, in its file's own words, carried over to the outputs.

    ``resolution`` is pixels per unit in x and y, and TIFF's unit code. ``calibration`` holds the pixel size and slice
    spacing in the words of ``dialect``: ``"imagej"``, ``"ome"`` or none. ImageJ's ``value_calibration`` and GDAL's
    ``band_scaling`` (a scale, offset and unittype for each band's number) turn stored values into physical ones, so
    they suit a segmented image but not labels.

    A volume format gives a ``world``. ``suffix`` is then the output format that keeps most, and ``header`` has the
    fields that pass to it unchanged. They concern geometry alone, so that nothing about a patient is carried over.
    """

    resolution: tuple[float, float, int] | None = None
    geo_tags: tuple[TiffTag, ...] = ()
    dialect: str = ""
    calibration: dict[str, Any] = field(default_factory=dict)
    value_calibration: dict[str, Any] = field(default_factory=dict)
    band_scaling: dict[int, dict[str, str]] = field(default_factory=dict)
    world: World | None = None
    suffix: str = ""
    header: dict[str, Any] = field(default_factory=dict)

    @property
    def needs_tiff(self) -> bool:
        return bool(self.geo_tags or self.calibration or self.value_calibration or self.band_scaling)


_UNPLACED = Placement()


@dataclass(frozen=True)
class SourceImage:
    """``files`` are all that the pixels, their placement and their mask come from. No output may replace one.

    ``palette`` holds RGBA rows, if the samples are indices into one. ``is_labels`` marks a label file of our own.
    ``sure_of_alpha`` is False where writers call a fourth band alpha unasked. ``inverted`` samples were stored with
    white as zero. If pages were asked for, and are too unlike to be one raster, ``pages`` has them all.
    Where the user has given a spacing, ``stated`` is the image as its file has it. A coarse level of a pyramid
    has the ``full_shape`` of the finest while it is read, and that one's geometry and placement.
    """

    raster: Raster
    placement: Placement = _UNPLACED
    files: tuple[Path, ...] = ()
    palette: Array | None = None
    lossy: bool = False
    is_labels: bool = False
    sure_of_alpha: bool = True
    inverted: bool = False
    pages: Sequence["SourceImage"] = ()
    stated: "SourceImage | None" = None
    full_shape: tuple[int, ...] | None = None


class LazyPages(Sequence[SourceImage]):
    """Each page is made when it is asked for, so that a book need not fit in memory."""

    def __init__(self, count: int, make: Callable[[int], SourceImage]) -> None:
        self._count, self._make = count, make

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: Any) -> Any:
        return self._make(range(self._count)[number])


def with_each_page(image: SourceImage, change: Callable[[SourceImage], SourceImage]) -> SourceImage:
    return replace(image, pages=LazyPages(len(image.pages), lambda number: change(image.pages[number])))
