"""From stored values to those that ImageJ or GDAL show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from .._types import Array, Floats

# By the numbers that ImageJ's header gives them. Its polynomials are 0 to 3 and 16 to 19.
_CURVES: dict[int, Callable[..., Floats]] = {
    4: lambda x, a, b: a * np.exp(b * x),
    5: lambda x, a, b: a * x**b,
    6: lambda x, a, b: a * np.log(b * x),
    7: lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b),
    8: lambda x, a, b, c, d: np.where(x > a, b * (x - a) ** c * np.exp((a - x) / d), 0),
    9: lambda x, a, b, c: a + b * np.log(x - c),
    10: lambda x, a, b, c, d: np.where(x > a, c * ((x - a) / (d - x)) ** (1 / b), 0),
    11: lambda x, a, b, c: a * np.exp(-b * x) + c,
    13: lambda x, a, b, c: a * (1 - np.exp(-b * x)) + c,
    21: lambda x: np.log10(255 / np.maximum(255 - x, 0.5)),
}
_POLYNOMIALS = (0, 1, 2, 3, 16, 17, 18, 19)


@dataclass(frozen=True)
class Calibration:
    """``shift`` is added to a stored value first."""

    coefficients: tuple[float, ...]
    curve: int = 0
    shift: float = 0

    @property
    def known(self) -> bool:
        if self.curve in _POLYNOMIALS:
            return len(self.coefficients) > 1
        return self.curve in _CURVES and _CURVES[self.curve].__code__.co_argcount == len(self.coefficients) + 1

    def __call__(self, stored: Array) -> Floats:
        x = stored.astype(float) + self.shift
        with np.errstate(all="ignore"):
            if self.curve in _POLYNOMIALS:
                return np.asarray(np.polyval(self.coefficients[::-1], x))
            return _CURVES[self.curve](x, *self.coefficients)


def band_calibrations(scaling: Mapping[int, Mapping[str, str]], bands: int) -> tuple[Calibration | None, ...]:
    """From GDAL's scale and offset of each band that has them."""
    lines = {
        band: Calibration((float(line.get("offset", 0)), float(line.get("scale", 1))))
        for band, line in scaling.items()
        if line.keys() & {"scale", "offset"}
    }
    return tuple(map(lines.get, range(bands))) if lines else ()
