"""The settings of the flattening and evening that scores on real images chose. `benchmarks.presets` derives them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Lengths are multiples of the typical object's width, and heights of its height, unless they say otherwise."""

    # The windows of the first look at the objects, as shares of the image's longer side.
    narrow_window: float
    wide_window: float
    # The window of the opening or closing, and the least that it is in pixels.
    window: float
    least_window: int
    # An object too large for the window is kept if its edge is so high.
    large_height: float
    # The sigma in pixels of the blur under which heights and edges are measured.
    blur: float
    # Each pixel is divided by the greatest height in this window, or by the least height, and cut off at the top.
    height_window: float
    least_height: float
    top: float


@dataclass(frozen=True, kw_only=True)
class InkTuning(Tuning):
    # The strength of an unsharp mask, which keeps hairlines.
    sharpening: float
    # Marks fade out between these shares of the usual steepness, taken in this window, unless they are so dark.
    blurred: float
    sharp: float
    edge_window: float
    dark_enough: float


INK = InkTuning(
    narrow_window=1 / 32,
    wide_window=1 / 32,
    window=1,
    least_window=21,
    large_height=0.7,
    blur=0.7,
    height_window=1.4,
    least_height=0.6,
    top=0.9,
    sharpening=0.6,
    blurred=0.2,
    sharp=0.85,
    edge_window=0.8,
    dark_enough=0.8,
)
FLUORESCENCE = Tuning(
    narrow_window=1 / 16,
    wide_window=1 / 4,
    window=2.5,
    least_window=27,
    large_height=0.3,
    blur=2,
    height_window=0.7,
    least_height=0.65,
    top=1.1,
)
TUNINGS: dict[str, Tuning] = {"light": INK, "dark": FLUORESCENCE}


@dataclass(frozen=True, kw_only=True)
class ShadingTuning:
    # Shading comes from the lamp, the lens or the beam, so its width is a share of the image's longer side.
    width: float
    # In standard deviations: a pixel so far from its class's mean has no say in the fit.
    cutoff: float


SHADING = ShadingTuning(width=1 / 14, cutoff=6)
