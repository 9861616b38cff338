"""The settings of the flattening and evening that scores on real images chose. `benchmarks.presets` derives them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Lengths are multiples of the typical object's width, and heights of its height, unless they say otherwise."""

    # The window of the opening or closing, and the least that it is in pixels.
    flatten_widths: float
    least_window: int = 21
    # An object too large for the window is kept if its edge is so high.
    large_height: float
    # The sigma in pixels of the blur under which heights and edges are measured.
    blur: float
    # Each pixel is divided by the greatest height in this window, or by the least height.
    height_window: float
    least_height: float = 0.75


@dataclass(frozen=True, kw_only=True)
class InkTuning(Tuning):
    # The strength of an unsharp mask, which keeps hairlines.
    sharpening: float
    # What is darker than this, beside the ink around it, is simply black.
    top: float
    # Marks fade out between these shares of the usual steepness. One with that much of the usual depth needs no edge.
    blurred: float
    sharp: float


@dataclass(frozen=True, kw_only=True)
class ShadingTuning:
    # Shading comes from the lamp, the lens or the beam, so its width is a share of the image's longer side.
    width: float
    # In standard deviations: a pixel so far from its class's mean has no say in the fit.
    cutoff: float


TUNINGS: dict[str, Tuning] = {
    "light": InkTuning(
        flatten_widths=1, large_height=0.7, blur=0.7, height_window=0.8, sharpening=0.9, top=0.9, blurred=0.2, sharp=0.9
    ),
    "dark": Tuning(flatten_widths=2.8, large_height=0.3, blur=2, height_window=0.8),
}
SHADING = ShadingTuning(width=1 / 14, cutoff=6)
