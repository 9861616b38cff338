"""The values that a user has given the steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._errors import InputError, check_choice
from .._thresholds.scale import evens_by_default, scale_of
from .table import STEPS

# Any image may have sizes up to this, so that a preset also runs on a tiny one.
_ALWAYS_ALLOWED_SIZE = 32


@dataclass(frozen=True)
class Steps:
    """In the table's order. A step that is missing is open, so that other `Steps` can fill it in."""

    values: tuple[tuple[str, Any], ...] = ()
    cleared: tuple[str, ...] = field(default=(), compare=False)
    """Those that have no value for being off, and were switched off all the same."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Steps":
        """From checked values, among which may be those of other options."""
        given = {name: values[name] for name in STEPS if values.get(name) is not None}
        if not isinstance(given.get("channel"), str):
            given.pop("channel", None)
        cleared = tuple(name for name, step in STEPS.items() if step.off is None and values.get(name, 0) is None)
        return cls(tuple(given.items()), cleared)

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> "Steps":
        """From a saved result."""
        steps = [STEPS[check_choice("a step", name, STEPS)] for name, value in values.items() if value is not None]
        return cls.of({step.name: step.checked(values[step.name]) for step in steps})

    def __getitem__(self, name: str) -> Any:
        return dict(self.values).get(name)

    def over(self, others: "Steps") -> "Steps":
        """With what is open here taken from ``others``."""
        return Steps.of(dict(others.values) | dict.fromkeys(self.cleared) | dict(self.values))

    def changed(self, **values: Any) -> "Steps":
        return Steps.of(dict(self.values) | values)

    def for_classes(self, classes: int) -> "Steps":
        """With the default settled that depends on their number."""
        if self["even_contrast"] is None and evens_by_default(self.active(), classes):
            return self.changed(even_contrast=True)
        return self

    def active(self) -> dict[str, Any]:
        """The steps that are on, for an image that has been taken apart into its pages."""
        switched_on = {name: value for name, value in self.values if value != STEPS[name].off and name != "pages"}
        return {name: value for name, value in switched_on.items() if self._has_need_met(name)}

    def as_keywords(self, classes: int) -> dict[str, Any]:
        """What repeats these steps, once settled, for a result that has so many classes."""
        active = self.active()
        evened = active.pop("even_contrast", False)
        if evened != evens_by_default(active, classes):
            active["even_contrast"] = evened
        return dict(Steps.of(active).values)

    def filters_alone(self) -> "Steps":
        """Those that decide which values are counted, and their settings."""
        kept = {name: value for name, value in self.values if _shapes_values(name)}
        return Steps.of(kept)

    @property
    def scale(self) -> str:
        """Of steps that are settled for a number of classes."""
        active = self.active()
        return scale_of(active, evened="even_contrast" in active)

    @property
    def flattens(self) -> bool:
        return "flatten" in self.active()

    @property
    def filters(self) -> bool:
        """Whether the values that are thresholded differ from the image's."""
        return any(map(_shapes_values, self.active()))

    @property
    def cleans(self) -> bool:
        return any(STEPS[name].cleans for name in self.active())

    def check_needs(self) -> None:
        """A step may stay set while the one that it needs is switched off, as when that overrides a preset."""
        for name, value in self.values:
            needs = STEPS[name].needs
            if value and needs and not self._has_need_met(name) and self[needs[0]] != STEPS[needs[0]].off:
                raise InputError(f"{name} belongs to a step that is off; add {needs[0]} {' or '.join(needs[1])}")

    def check_fits(self, shape: tuple[int, ...]) -> None:
        for name, size in self.active().items():
            largest = STEPS[name].largest
            if largest and size > max(largest(shape), _ALWAYS_ALLOWED_SIZE):
                raise InputError(
                    f"{name} is {size}, far more than an image of {' x '.join(map(str, shape))} pixels can use; "
                    f"sizes are in pixels, so give at most {largest(shape):,}"
                )

    def _has_need_met(self, name: str) -> bool:
        needs = STEPS[name].needs
        return needs is None or self[needs[0]] in needs[1]


def _shapes_values(name: str) -> bool:
    step = STEPS[name]
    if step.needs:
        return _shapes_values(step.needs[0])
    return step.prepares is not None or name == "channel"
