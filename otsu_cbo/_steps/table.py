"""Every step, in the order in which they run. The commands, the library, the widget and preset files read this."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict

from .._errors import check_whole
from .._filters.colour_measures import COLOUR_MEASURES, plain_name
from .._filters.smoothing import despeckled, smoothed
from .._options.kinds import Choice, Number, Switch, Whole
from .._options.option import Option, options_of
from .._thresholds.problem import ThresholdProblem
from .._thresholds.scale import PLAIN_BACKGROUNDS
from .._thresholds.shifting import shifted
from .._types import Array
from .cleaning import Cleaning, fill_small_holes, merge_small_regions, outvote_doubtful
from .evening import even_contrast
from .flattening import flatten
from .prepared import Preparing, on_values

BACKGROUNDS = (*PLAIN_BACKGROUNDS, "shading")


@dataclass(frozen=True, kw_only=True)
class Step(Option):
    """A step ``prepares`` the image, ``moves`` the thresholds or ``cleans`` the labels, or is read by another.

    It runs only if the step that it ``needs`` has one of those values. ``largest`` is the most that an image of some
    shape can use. The widget shows its ``title`` and ``unit``, and says what it is ``when_open``.
    """

    title: str
    prepares: Preparing | None = None
    moves: Callable[[ThresholdProblem, Array, Any], Array] | None = None
    cleans: Cleaning | None = None
    needs: tuple[str, Collection[str]] | None = None
    largest: Callable[[tuple[int, ...]], int] | None = None
    unit: str = ""
    when_open: str = "off"


class Channel(Choice):
    """A channel's number, which chooses pixels, or a measure of colour, which is a step."""

    annotation = "int | str"

    def parsed(self, flag: str, text: str) -> Any:
        return int(text) if re.fullmatch("-?[0-9]{1,9}", text) else text

    def checked(self, name: str, value: Any) -> Any:
        return plain_name(value) if isinstance(value, str) else check_whole(name, value, 0)


def _longer_side(shape: tuple[int, ...]) -> int:
    return max(shape[-2:])


def _widest_window(shape: tuple[int, ...]) -> int:
    return 2 * _longer_side(shape)


def _largest_region(shape: tuple[int, ...]) -> int:
    return 2 * math.prod(shape)


class ChannelKeyword(TypedDict, total=False):
    channel: Annotated[
        int | str | None,
        Step(
            Channel(COLOUR_MEASURES),
            "K",
            f"Use this channel, counted from 0, or a measure: {', '.join(COLOUR_MEASURES)}, "
            "index:A,B for (A - B) / (A + B) of two bands, or mix:W,W,W or log-mix:W,W,W for a weighted sum.",
            title="Colour",
            off=None,
        ),
    ]


class StepKeywords(ChannelKeyword, total=False):
    pages: Annotated[
        bool | None,
        Step(Switch(), "", "Take the planes as pages: each alone, whatever its size.", title="Pages", off=False),
    ]
    despeckle: Annotated[
        int | None,
        Step(
            Whole(),
            "SIZE",
            "The width in pixels of a median filter, against specks; try 3.",
            title="Despeckle",
            unit="px",
            off=0,
            prepares=on_values(despeckled),
            largest=_widest_window,
        ),
    ]
    smooth: Annotated[
        float | None,
        Step(
            Number(increment=0.1),
            "SIGMA",
            "The sigma in pixels of a Gaussian filter, against noise; try 1.",
            title="Smooth",
            unit="px",
            off=0,
            prepares=on_values(smoothed),
            largest=_longer_side,
        ),
    ]
    flatten: Annotated[
        str | None,
        Step(
            Choice((*BACKGROUNDS, "none")),
            "KIND",
            "Even out a light or dark background, or a smooth shading; or none.",
            title="Flatten",
            off="none",
            prepares=flatten,
        ),
    ]
    flatten_size: Annotated[
        float | None,
        Step(
            Number(least=2),
            "PX",
            "The flattening's window in pixels, if that is not to be left to the image.",
            title="Flatten size",
            unit="px",
            off=None,
            needs=("flatten", BACKGROUNDS),
            largest=_widest_window,
            when_open="estimated",
        ),
    ]
    flatten_widths: Annotated[
        float | None,
        Step(
            Number(0.5, 20, increment=0.2),
            "N",
            "Estimate a light or dark background's window as so many widths of the objects. By default, 1 and 2.8.",
            title="Flatten widths",
            off=None,
            needs=("flatten", BACKGROUNDS),
            when_open="chosen by the background",
        ),
    ]
    keep_large: Annotated[
        bool | None,
        Step(
            Switch(),
            "",
            "Keep objects with sharp outlines that are larger than that window. By default, on unless it is given.",
            title="Keep large",
            off=False,
            needs=("flatten", PLAIN_BACKGROUNDS),
            when_open="on where no size is given",
        ),
    ]
    even_contrast: Annotated[
        bool | None,
        Step(
            Switch(),
            "",
            "Give faint and strong objects one contrast. By default, on for two classes on a light or dark background.",
            title="Even contrast",
            off=False,
            prepares=even_contrast,
            needs=("flatten", PLAIN_BACKGROUNDS),
            when_open="on with two classes",
        ),
    ]
    log: Annotated[
        bool | None,
        Step(Switch(), "", "Search on a logarithmic scale, as radar intensities need.", title="Logarithm", off=False),
    ]
    shift: Annotated[
        float | None,
        Step(
            Number(-1, 1, increment=0.05),
            "FRACTION",
            "Move each threshold found up by this part of the distance between its classes' means; down if negative.",
            title="Shift",
            off=0,
            moves=shifted,
        ),
    ]
    clean: Annotated[
        float | None,
        Step(
            Number(most=100, increment=0.25),
            "STRENGTH",
            "How strongly neighbours outvote a doubtful label; try 1.",
            title="Clean",
            off=0,
            cleans=outvote_doubtful,
        ),
    ]
    fill_holes: Annotated[
        int | None,
        Step(
            Whole(),
            "N",
            "Fill holes of fewer pixels than this in the foreground.",
            title="Fill holes",
            unit="px",
            off=0,
            cleans=fill_small_holes,
            largest=_largest_region,
        ),
    ]
    min_size: Annotated[
        int | None,
        Step(
            Whole(),
            "N",
            "Merge away regions of fewer pixels than this.",
            title="Least region",
            unit="px",
            off=0,
            cleans=merge_small_regions,
            largest=_largest_region,
        ),
    ]


STEPS: dict[str, Step] = options_of(StepKeywords)
