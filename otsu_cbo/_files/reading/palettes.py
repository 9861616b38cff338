"""Whether a palette holds a picture's colours, or is a table for showing measurements."""

import numpy as np

from ..._types import Array

PALETTE_MODES = ("auto", "colours", "indices")
DOUBTFUL_PALETTE = (
    "the palette's colours are used, but it may be a display table over measured values; if it is, give --palette "
    "indices (if not, --palette colours)"
)


def is_ramp(palette: Array) -> bool:
    """A full table that changes in small steps, which no reduction of a picture's colours gives."""
    steps = np.abs(np.diff(palette[:, :3].astype(int), axis=0)).max(axis=1, initial=0)
    return bool(len(palette) == 256 and steps.max() <= 16 and (steps > 0).mean() > 0.9)


def is_identity(palette: Array) -> bool:
    return bool((palette[:, :3] == np.arange(len(palette))[:, None]).all())


def palette_notes(palette: Array, mode: str) -> tuple[str, ...]:
    """For a file whose colours are used."""
    return (DOUBTFUL_PALETTE,) * (mode == "auto" and is_ramp(palette) and not is_identity(palette))
