"""An image on its way through the filters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from .._filters.background import TopHat
from .._filters.contrast import Contrast, Noise
from .._filters.tiles import Space


class Flattened(NamedTuple):
    """What the flattening hands to the evening: the top-hat, and the original's noise and survey on its scale."""

    top_hat: TopHat
    noise: Noise
    is_two_toned: bool
    survey: Contrast | None


@dataclass(frozen=True, eq=False)
class Prepared:
    """``values`` are floats, NaN where a pixel is ignored, in memory, on disk or in Dask as the image is.

    ``unfiltered`` are those before any filter. ``rounding`` is their grey step, if that rounds their noise, and a
    drawing in two values has those as its ``tones``. ``settings`` holds the value of every step that is set, and gains
    those that are estimated. With ``quantum``, the values are whole multiples of it. ``blank`` says that a step looked
    for objects and found none. ``fill`` is a value that seems only to surround the picture.
    """

    values: Any
    space: Space
    unfiltered: Any
    rounding: float
    settings: Mapping[str, Any] = field(default_factory=dict)
    classes: int = 2
    fill: Any = None
    tones: tuple[float, float] | None = None
    flattened: Flattened | None = None
    quantum: float | None = None
    blank: bool = False
    notes: tuple[str, ...] = ()

    def for_classes(self, classes: int) -> "Prepared":
        return replace(self, classes=classes)

    def noting(self, *notes: str) -> "Prepared":
        return replace(self, notes=(*self.notes, *notes))

    def estimating(self, **settings: Any) -> "Prepared":
        return replace(self, settings={**self.settings, **settings})


Preparing: TypeAlias = Callable[[Prepared, Any], Prepared]


def on_values(function: Callable[[Any, Space, Any], Any]) -> Preparing:
    """The step of a filter that needs only the values, their space and its own setting."""
    return lambda image, setting: replace(image, values=function(image.values, image.space, setting))
