"""An image on its way to a file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from .picture import Placement


@dataclass(frozen=True)
class Canvas:
    """An image to write, one plane at a time. A plane's last axis holds the bands, then alpha, if it has several.

    Given True, ``planes`` turns nodata pixels into transparent ones, for formats that know no nodata.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    planes: Callable[[bool], Iterator[Array]]
    placement: Placement
    bands: int = 1
    rgb: bool = False
    alpha: bool = False
    nodata: Any = None
    palette: Array | None = None

    @property
    def full_shape(self) -> tuple[int, ...]:
        samples = self.bands + self.alpha
        return self.shape if samples == 1 else (*self.shape, samples)

    @property
    def has_holes(self) -> bool:
        """Labels mark their ignored pixels themselves."""
        return self.alpha or (self.nodata is not None and self.palette is None)
