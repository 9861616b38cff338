"""An image on its way through the filters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from .._filters.tiles import Space


@dataclass(frozen=True, eq=False)
class Prepared:
    """``values`` are floats, NaN where a pixel is ignored, in memory, on disk or in Dask as the image is.

    ``settings`` holds the value of every step that is on, and gains the sizes that are estimated. ``rounding`` is the
    grey step of the original, if that rounds its noise. With ``quantum``, the values are whole multiples of it.
    ``blank`` says that a step looked for objects and found none.
    """

    values: Any
    space: Space
    rounding: float
    settings: Mapping[str, Any] = field(default_factory=dict)
    classes: int = 2
    quantum: float | None = None
    blank: bool = False
    notes: tuple[str, ...] = ()

    def for_classes(self, classes: int) -> "Prepared":
        return replace(self, classes=classes)

    def noting(self, *notes: str) -> "Prepared":
        return replace(self, notes=(*self.notes, *notes))

    def estimating(self, **sizes: float) -> "Prepared":
        return replace(self, settings={**self.settings, **sizes})


Preparing: TypeAlias = Callable[[Prepared, Any], Prepared]


def on_values(function: Callable[[Any, Space, Any], Any]) -> Preparing:
    """The step of a filter that needs only the values, their space and its own setting."""
    return lambda image, setting: replace(image, values=function(image.values, image.space, setting))
