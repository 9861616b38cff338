"""The colours that show classes."""

import numpy as np

from .._kernels.pixels import paint
from .._types import Array, Flags
from .labelling import IGNORED

# Black first, so that a label image also works as a mask of everything above the darkest class.
_LABEL_RAMP = ((0, 0, 0), (70, 40, 140), (30, 130, 160), (90, 190, 90), (250, 200, 40), (255, 255, 220))
# No stop is grey, so that classes stand out from the picture under them. It runs from dark to light, as they do.
_DISPLAY_RAMP = ((35, 55, 175), (135, 50, 190), (220, 65, 110), (250, 145, 50), (245, 225, 60))
_IGNORED_COLOUR = (255, 0, 255)
_OBJECT_COLOURS = (
    (78, 121, 167), (242, 142, 43), (89, 161, 79), (225, 87, 89), (176, 122, 161), (237, 201, 72), (118, 183, 178),
    (156, 117, 95), (255, 157, 167), (60, 60, 140), (150, 200, 90),
)  # fmt: skip
OUTLINE_COLOUR = (255, 40, 90)
_TINT = 0.45


def label_palette(levels: int) -> Array:
    return _palette(_LABEL_RAMP, levels)


def is_label_palette(palette: Array) -> bool:
    used = int(palette[:IGNORED, :3].any(axis=1).sum())
    return np.array_equal(palette[:, :3], label_palette(used))


def display_palette(levels: int) -> Array:
    return _palette(_DISPLAY_RAMP, levels)


def _palette(ramp: tuple[tuple[int, int, int], ...], levels: int) -> Array:
    places = np.linspace(0, len(ramp) - 1, levels + 1)
    palette = np.zeros((256, 3), dtype=np.uint8)
    columns = [np.interp(places, range(len(ramp)), column) for column in zip(*ramp, strict=True)]
    palette[: levels + 1] = np.transpose(columns).round()
    palette[IGNORED] = _IGNORED_COLOUR
    return palette


def to_bytes(grey: Array, low: float, high: float) -> Array:
    """Stretch ``low`` to ``high`` over 0 to 255. NaN is black."""
    if grey.dtype == np.uint8 and (low, high) == (0, 255):
        return grey
    if grey.dtype == np.uint8 and grey.size > 256:
        return paint(grey, to_bytes(np.arange(256, dtype=np.uint8), low, high))
    with np.errstate(all="ignore"):
        shades = (grey.astype(float) / 2 - low / 2) / (high / 2 - low / 2)
    return np.asarray(np.rint(np.nan_to_num(shades).clip(0, 1) * 255).astype(np.uint8))


def tinted(shades: Array, labels: Array, levels: int) -> Array:
    """RGB of 8-bit ``shades`` under their classes' colours. Ignored pixels stay grey."""
    greys = np.arange(256)[:, None]
    table = np.rint(_TINT * display_palette(levels)[:, None] + (1 - _TINT) * greys).astype(np.uint8)
    table[IGNORED] = greys
    return np.asarray(table[labels, shades])


def borders(labels: Array, ignored: int | None = IGNORED) -> Flags:
    """The pixels of a plane that have a lower label beside them. Ignored pixels make no border."""
    padded = np.pad(labels, 1, "edge")
    lowest = np.minimum.reduce([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    return np.asarray((lowest < labels) & (labels != ignored))


def outlined(shades: Array, labels: Array, is_border: Flags, levels: int) -> Array:
    """RGB of 8-bit ``shades``, with each border in its class's colour. Of two classes, yellow would not show."""
    colours = display_palette(levels) if levels > 1 else np.full((256, 3), OUTLINE_COLOUR, np.uint8)
    return np.asarray(np.where(is_border[..., None], colours[labels], shades[..., None]))


def object_colours(numbers: Array) -> Array:
    """RGB, in which neighbours mostly differ and the background is white."""
    colours = np.array([(255, 255, 255), *_OBJECT_COLOURS], np.uint8)
    return np.asarray(colours[np.where(numbers > 0, numbers % len(_OBJECT_COLOURS) + 1, 0)])
