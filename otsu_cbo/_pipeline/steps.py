"""The steps before and after the search, and the presets that choose them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypedDict

from .._errors import InputError, check_choice, check_real, check_whole

COLOUR_MEASURES = ("lab-a", "lab-b", "saturation")
PLAIN_BACKGROUNDS = ("light", "dark")
BACKGROUNDS = (*PLAIN_BACKGROUNDS, "shading")
_STRONGEST_CLEANING = 100


class StepKeywords(TypedDict, total=False):
    """`Steps` as the keywords of a public call. The colour measure comes in as ``channel``."""

    preset: str | None
    despeckle: int | None
    smooth: float | None
    flatten: str | None
    flatten_size: float | None
    log: bool | None
    clean: float | None
    min_size: int | None


@dataclass(frozen=True)
class Steps:
    """In the order in which they run. None leaves a step open; 0, False and "none" switch it off."""

    channel: str | None = None
    despeckle: int | None = None
    smooth: float | None = None
    flatten: str | None = None
    flatten_size: float | None = None
    log: bool | None = None
    clean: float | None = None
    min_size: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is None:
                continue
            if name in ("channel", "flatten"):
                check_choice(name, value, COLOUR_MEASURES if name == "channel" else (*BACKGROUNDS, "none"))
            elif name in ("despeckle", "min_size"):
                check_whole(name, value, 0)
            elif name != "log":
                check_real(
                    name, value, 2 * (name == "flatten_size"), _STRONGEST_CLEANING if name == "clean" else math.inf
                )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Steps":
        """From a call's keywords, of which those given win over the preset's."""
        if not keywords:
            return NO_STEPS
        given: dict[str, Any] = {field.name: keywords.get(field.name) for field in fields(cls)}
        if not isinstance(given["channel"], str):
            del given["channel"]
        steps = cls(**given)
        if (name := keywords.get("preset")) is not None:
            steps = steps.over(PRESETS[check_choice("preset", name, PRESETS)].steps)
        return steps

    def over(self, others: "Steps") -> "Steps":
        """With what is open here taken from ``others``."""
        return replace(others, **{name: value for name, value in vars(self).items() if value is not None})

    def active(self) -> dict[str, Any]:
        if self is NO_STEPS:
            return {}
        steps = {name: value for name, value in vars(self).items() if value and value != "none"}
        return {name: value for name, value in steps.items() if name != "flatten_size" or "flatten" in steps}

    @property
    def flattens(self) -> bool:
        return self.flatten in BACKGROUNDS

    @property
    def filters(self) -> bool:
        """Whether the values that are thresholded differ from the image's."""
        return bool(self.channel or self.despeckle or self.smooth or self.flattens)

    @property
    def cleans(self) -> bool:
        return bool(self.clean or self.min_size)

    def check_fits(self, shape: tuple[int, ...]) -> None:
        for name in ("despeckle", "smooth", "flatten_size", "min_size"):
            most = 2 * math.prod(shape) if name == "min_size" else max(shape[-2:]) * (1 if name == "smooth" else 2)
            if (size := self.active().get(name, 0)) > max(most, 32):
                raise InputError(
                    f"{name} is {size}, far more than an image of {' x '.join(map(str, shape))} pixels can use; "
                    f"sizes are in pixels, so give at most {most:,}"
                )


NO_STEPS = Steps()


class Preset(NamedTuple):
    levels: int
    steps: Steps


PRESETS = {
    "document": Preset(1, Steps(smooth=0.7, flatten="light")),
    "nuclei": Preset(1, Steps(smooth=0.4, flatten="dark", min_size=20)),
    "phases": Preset(1, Steps(smooth=0.7, flatten="shading", clean=0.5)),
}
