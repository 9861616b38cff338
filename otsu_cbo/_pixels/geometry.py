"""What an image's axes mean, and how large its pixels are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._errors import InputError

# The name that results use for each unit, its length in metres, and other spellings in lower case.
_UNITS = {
    "pm": (1e-12, ("picometer",)),
    "angstrom": (1e-10, ("å", "ångström", "ångstrom", "a")),
    "nm": (1e-9, ("nanometer",)),
    "micrometer": (1e-6, ("um", "\N{MICRO SIGN}m", "\N{GREEK SMALL LETTER MU}m", "micron")),
    "mm": (1e-3, ("millimeter",)),
    "cm": (1e-2, ("centimeter",)),
    "inch": (0.0254, ("in", "inches")),
    "ft": (0.3048, ("foot", "feet")),
    "US survey ft": (1200 / 3937, ("us survey foot", "foot_us")),
    "m": (1.0, ("meter",)),
    "km": (1e3, ("kilometer",)),
}
_SPELLINGS = {spelling: name for name, (_, others) in _UNITS.items() for spelling in (name, *others)}
# By their spellings without a final s.
_SECONDS = {"second": 1, "sec": 1, "millisecond": 1e-3, "msec": 1e-3, "m": 1e-3, "microsecond": 1e-6, "usec": 1e-6}
_SECONDS |= {"minute": 60, "min": 60, "hour": 3600, "h": 3600}
_NO_UNIT = ("", "pixel", "px", "reference frame", "unknown", "none")


def unit_name(text: object) -> str | None:
    """One name for all spellings of a unit; None where the text says that there is no calibration."""
    given = str(text or "").strip()
    plain = given.lower().replace("metre", "meter")
    singular = plain.removesuffix("s") if len(plain) > 2 else plain
    return None if singular in _NO_UNIT else _SPELLINGS.get(plain) or _SPELLINGS.get(singular) or given


def known_units() -> list[str]:
    return list(_UNITS)


def in_unit(step: float | None, unit: str | None, wanted: str | None) -> float | None:
    """A step without a unit is taken to be in the one wanted."""
    return step if unit is None else _converted(step, unit, wanted)


def metres(unit: str | None) -> float | None:
    return _UNITS[unit][0] if unit in _UNITS else None


@dataclass(frozen=True)
class Geometry:
    """``axes`` has a letter for each axis: T for time, Z, Y and X for space, and any other where it is not known.

    ``axes`` and ``spacing`` are counted from the last axis, so that they also hold for a plane of a volume.
    Where the axes are not at right angles, ``skews`` has what that leaves of an area and of a volume. A ``doubt`` is a
    warning about the size, which a spacing from the user settles.
    """

    axes: str = ""
    spacing: tuple[float | None, ...] = ()
    unit: str | None = None
    time_step: float | None = None
    time_unit: str | None = None
    skews: tuple[float, float] = (1, 1)
    doubt: str | None = None

    @classmethod
    def of(cls, axes: str, steps: Sequence[object], units: Sequence[object]) -> "Geometry":
        """From a file's step and unit for each axis, in the unit of the last. Steps that make no sense are dropped."""
        names = [unit_name(unit) for unit in units]
        spacing = tuple(
            None if axis == "T" else _converted(step, name, names[-1])
            for axis, step, name in zip(axes, steps, names, strict=True)
        )
        return cls(axes, spacing, names[-1]) if any(spacing) else cls(axes)

    @classmethod
    def in_one_unit(cls, axes: str, steps: Sequence[object], unit: object) -> "Geometry":
        """Steps of an unknown unit still give the voxels' proportions."""
        name = unit_name(unit)
        geometry = cls.of(axes, steps, [name or "m"] * len(axes))
        return geometry if name else replace(geometry, unit=None)

    def without_size(self, reason: str) -> "Geometry":
        return replace(self, spacing=(), unit=None, doubt=f"{reason}, so there are no sizes; give --spacing and --unit")

    def timed(self, step: object, unit: object = None) -> "Geometry":
        """With a step between time points, if that makes sense. Seconds are the unit of any that is known."""
        seconds = _SECONDS.get(str(unit).lower().removesuffix("s") or "second")
        length = _converted(step, "", "")
        if length is None or "T" not in self.axes:
            return self
        return replace(self, time_step=float(f"{length * (seconds or 1):.12g}"), time_unit="s" if seconds else None)

    def axes_of(self, ndim: int) -> str:
        return self.axes.rjust(ndim, "Q")[-ndim:]

    def spacing_of(self, ndim: int) -> tuple[float | None, ...]:
        return ((None,) * ndim + self.spacing)[-ndim:]

    def depth_axis(self, ndim: int) -> int | None:
        """Z, or else the last axis before the plane that is neither time nor channels."""
        leading = self.axes_of(ndim)[:-2]
        if "Z" in leading:
            return leading.index("Z")
        return max((axis for axis, letter in enumerate(leading) if letter not in "TC"), default=None)

    def space_axes(self, shape: tuple[int, ...]) -> list[int]:
        """The plane's, and the depth if there are several slices."""
        depth = self.depth_axis(len(shape))
        plane = list(range(len(shape))[-2:])
        return plane if depth is None or shape[depth] == 1 else [depth, *plane]

    def check_time_leads(self, need: str) -> None:
        if len(self.axes) > 2 and "T" in self.axes[-2:]:
            raise InputError(
                f'{need} takes the last two axes for the plane; put time first, with .transpose("time", ...)'
            )

    def without_axis(self, axis: int, ndim: int) -> "Geometry":
        axes, spacing = self.axes_of(ndim), self.spacing_of(ndim)
        return replace(self, axes=axes[:axis] + axes[axis + 1 :], spacing=spacing[:axis] + spacing[axis + 1 :])

    def pixel_size(self, shape: tuple[int, ...]) -> tuple[float, str] | None:
        """The area or volume of one pixel, and its unit. Degrees give none, since their length varies over a map."""
        if self.unit in (None, "degree"):
            return None
        sides = zip(self.axes_of(len(shape)), self.spacing_of(len(shape)), shape, strict=True)
        steps = [step for axis, step, length in sides if axis != "T" and (step or length > 1)]
        if None in steps:
            return None
        return math.prod(filter(None, steps)) * self.skews[len(steps) > 2], f"{self.unit}^{len(steps)}"


def _converted(step: object, unit: str | None, wanted: str | None) -> float | None:
    try:
        size = abs(float(step))  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return None
    if unit is None or not 0 < size < math.inf:
        return None
    if unit == wanted:
        return size
    own, other = metres(unit), metres(wanted)
    return float(f"{size * own / other:.15g}") if own and other else None
