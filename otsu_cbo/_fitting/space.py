"""The candidates as points of a unit cube, which a swarm can search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._filters.tiles import Space
from .._pixels.labelling import IGNORED
from .._steps.chosen import Steps
from .._types import Floats
from .colours import Channel
from .cuts import BETWEEN, BRIGHT, Layout
from .examples import Lesson
from .trials import Candidate

# Each setting has a short ladder of values, so that near points share their work, and a preset has round numbers.
_SMOOTHS = (0, 0.5, 0.7, 1, 1.5, 2, 3, 4, 6, 8, 12)
_WINDOWS = (15, 21, 31, 45, 65, 101, 151, 225, 335)
_CLEANS = (0, 0, 0, 0.5, 1, 3)
_AREAS = (0, 0, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000)


@dataclass(frozen=True)
class SearchSpace:
    """An axis for each setting. Its values are in an order in which neighbours are alike."""

    axes: dict[str, Sequence[Any]]

    @classmethod
    def of(cls, lesson: Lesson, views: Sequence[tuple[Channel, Layout]]) -> "SearchSpace":
        """``views`` are the channels to choose from, each with the order of the classes on it."""
        first = lesson.examples[0]
        side = min(max(one.truth.shape[-2:]) * one.thinning for one in lesson.examples)
        # Other images will have smaller objects than the examples have.
        largest_area = _usual_area(lesson) / 2 * first.thinning ** len(Space.of(first.raster).axes)
        areas = [area for area in _AREAS if area <= largest_area]
        axes: dict[str, Sequence[Any]] = {
            "view": views,
            "smooth": [sigma for sigma in _SMOOTHS if sigma < side / 16],
            "flatten": ("shading", "none", "none", "background", "background", "evened", "evened"),
            "flatten_size": [*(window for window in _WINDOWS if window < side), None, None, None],
            "clean": _CLEANS,
            "fill_holes": areas if views[0][1].foreground else [0],
            "min_size": areas,
        }
        return cls(axes | {"foreground_is_rare": [_foreground_is_rare(lesson)]})

    @property
    def bounds(self) -> list[tuple[int, int]]:
        return [(0, 1)] * len(self._free)

    @property
    def _free(self) -> list[str]:
        return [name for name, values in self.axes.items() if len(values) > 1]

    def candidate(self, point: Floats) -> Candidate:
        values = {name: own[0] for name, own in self.axes.items()}
        for name, place in zip(self._free, point, strict=True):
            own = self.axes[name]
            values[name] = own[min(int(place * len(own)), len(own) - 1)]
        channel, layout = values.pop("view")
        foreground_is_rare = values.pop("foreground_is_rare")

        # The objects are the rarer class, and the background is on their other side.
        if values["flatten"] in ("background", "evened"):
            values["even_contrast"] = values["flatten"] == "evened"
            objects_are_bright = (layout in (BRIGHT, BETWEEN) or not layout.foreground) == foreground_is_rare
            values["flatten"] = "dark" if objects_are_bright else "light"
        else:
            values["flatten_size"] = None
        switched_on = {name: value for name, value in values.items() if value is False or value not in (0, "none")}
        return Candidate(channel, layout, Steps.of(switched_on))


def _foreground_is_rare(lesson: Lesson) -> bool:
    """Or the brightest of several classes."""
    sizes = np.sum([example.class_sizes(lesson.classes) for example in lesson.examples], axis=0) * lesson.weights
    return bool(sizes[-1] <= sizes[0])


def _usual_area(lesson: Lesson) -> float:
    """Of a region of the rarer class. Strokes do not tell, and a 25th of the image stands in."""
    from scipy import ndimage

    areas = []
    for example in lesson.examples:
        if (example.truth == IGNORED).mean() > 0.5:
            areas.append(example.truth.size / 25)
            continue
        rarest = np.bincount(example.truth[example.truth != IGNORED]).argsort()[-2:][0]
        sizes = np.sort(np.bincount(ndimage.label(example.truth == rarest)[0].ravel())[1:])
        areas.append(sizes[sizes.cumsum().searchsorted(sizes.sum() / 2)] if len(sizes) else 0)
    return float(np.median(areas))
