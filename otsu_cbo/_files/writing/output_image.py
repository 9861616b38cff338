"""An image on its way to a file."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._pixels.geometry import Geometry
from ..._types import Array
from ..source import Placement
from ..world import World


@dataclass(frozen=True, kw_only=True)
class Content:
    """What a file shows, as far as its format must know. ``noun`` follows "cannot hold" in a message.

    It may have ``grey_values`` of the input's kind, or ``class_numbers``, or be ``black_and_white``. A ``picture`` is
    only looked at, so a lossy format will do. ``one_bit`` asks for a mask at one bit a pixel.
    """

    name: str
    noun: str
    grey_values: bool = False
    class_numbers: bool = False
    black_and_white: bool = False
    picture: bool = False
    one_bit: bool = False


@dataclass(frozen=True)
class OutputImage:
    """``strips`` gives the rows of each plane in C order. Their last axis holds the bands, then alpha, if several.

    Given True, it turns nodata pixels into transparent ones, for formats that know no nodata. Where ``pages`` differ
    in size or type, that gives them all, and the other fields are the first one's.
    """

    content: Content
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    strips: Callable[[bool], Iterator[Array]]
    placement: Placement
    geometry: Geometry
    bands: int = 1
    rgb: bool = False
    alpha: bool = False
    nodata: Any = None
    palette: Array | None = None
    pages: Callable[[], Iterator["OutputImage"]] | None = None

    @property
    def full_shape(self) -> tuple[int, ...]:
        samples = self.bands + self.alpha
        return self.shape if samples == 1 else (*self.shape, samples)

    @property
    def axes(self) -> str:
        """The letters of the axes before the plane."""
        return self.geometry.axes_of(len(self.shape))[:-2]

    @property
    def grid(self) -> tuple[int, ...] | None:
        """The lengths of time, depth, rows and columns; None if the axes cannot be taken for those."""
        leading, axes = self.shape[:-2], self.axes
        if len(leading) > 2 or (len(leading) == 2 and (axes[0] == "Z" or axes[1] == "T")):
            return None
        return (*leading, 1, *self.shape[-2:]) if axes == "T" else (1, 1, *self.shape)[-4:]

    @property
    def world(self) -> World:
        if self.placement.world is not None:
            return self.placement.world
        geometry = Geometry() if self.geometry.unit == "degree" else self.geometry
        return World.of_geometry(geometry, 2 if self.axes in ("", "T") else 3)

    @property
    def has_holes(self) -> bool:
        """Labels mark their ignored pixels themselves."""
        return self.alpha or (self.nodata is not None and self.content.grey_values)

    def planes(self, nodata_as_alpha: bool = False) -> Iterator[Array]:
        """Whole planes, for encoders that take nothing less."""
        strips = self.strips(nodata_as_alpha)
        for _ in range(math.prod(self.shape[:-2])):
            plane = next(strips)
            if (filled := len(plane)) < self.shape[-2]:
                plane, first = np.empty((self.shape[-2], *plane.shape[1:]), plane.dtype), plane
                plane[:filled] = first
                while filled < len(plane):
                    strip = next(strips)
                    plane[filled : filled + len(strip)] = strip
                    filled += len(strip)
            yield plane
