"""From a TIFF page's stored samples to grey, RGB or channels, with alpha last."""

from typing import Any

import numpy as np

from ...._pixels.grey import GreyRule, as_stored, parse_number
from ...._types import Array
from ..decoding import declared_top, scaled_to_bytes, upright
from ..palettes import DOUBTFUL_PALETTE, is_ramp, palette_notes

_WHITE_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 2, 3, 5, 6
_JPEG = (6, 7, 33007, 34892)
LOSSY_COMPRESSIONS = (*_JPEG, 34712, 33003, 33005, 50001, 50002)
_ASSOCIATED_ALPHA = 1
_MEASURING_PROGRAMS = ("imagej", "ome", "lsm", "stk", "metaseries", "micromanager", "fluoview", "nih", "sem", "fei")
_ORIENTATION, _GDAL_NODATA = 274, 42113


def by_tifffile(tiff: Any, page: Any) -> bool:
    return bool(tiff.shaped_metadata) or "tifffile" in page.software


class Samples:
    """The meaning of one page's samples."""

    def __init__(
        self, page: Any, transparency: Array | None, tiff: Any, palette_mode: str, plain_bands: bool, described: Any
    ) -> None:
        """With ``plain_bands``, the tags about colour and alpha are not believed. ``described`` may state nodata."""
        self.page, self.transparency = page, transparency
        count, self.model = page.samplesperpixel, int(page.photometric)
        self.bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
        self.orientation = page.tags.valueof(_ORIENTATION)
        self.notes: tuple[str, ...] = ()
        colours = {_RGB: 3, _YCBCR: 3, _CMYK: 4}.get(self.model, 1)
        if self.model == _YCBCR and page.compression in _JPEG and page.planarconfig == 1:
            self.model = _RGB  # the JPEG decoder has converted it
        if self.model == _WHITE_IS_ZERO and tiff.is_imagej:  # how ImageJ saves an inverting display table
            self.model = 1
        if self.model == _WHITE_IS_ZERO and self.bits == 1 and palette_mode == "indices" and by_tifffile(tiff, page):
            self.model = 1  # a mask, saved from an array of bools
        if self.model == _WHITE_IS_ZERO and page.dtype.kind == "f":
            self.notes = ("white-is-zero has no meaning for floats, so the stored values are used",)
            self.model = 1
        self.inverted = self.model == _WHITE_IS_ZERO
        self.palette: Array | None = None
        self.indexed = self.model == _PALETTE and self._settle_palette(tiff, palette_mode)
        if count < colours or self.indexed or plain_bands:
            self.model, colours = 1, 1

        # Writers mark alpha with invalid codes too, or not at all in RGB. Only code 0 says "not alpha".
        extras = () if plain_bands else tuple(page.extrasamples) or ((2,) if (count, colours) == (4, 3) else ())
        self.premultiplied = _ASSOCIATED_ALPHA in extras
        self.alpha_at = next((count - len(extras) + at for at, code in enumerate(extras) if code), None)
        self.kept = [at for at in range(count) if at != self.alpha_at]
        self.rgb = self.model in (_RGB, _PALETTE, _CMYK, _YCBCR)
        self.bands = 3 if self.model in (_PALETTE, _CMYK, _YCBCR) else len(self.kept)

        nodata = page.tags.valueof(_GDAL_NODATA, described.tags.valueof(_GDAL_NODATA))
        self.nodata = None if nodata is None else parse_number(str(nodata).strip("\0").replace(",", "."))
        # Where values are converted, the marker would no longer match, so it becomes transparency.
        self.converted = self.model in (_WHITE_IS_ZERO, _PALETTE, _CMYK, _YCBCR) or (self.bits < 8 and not self.indexed)
        self.alpha = self.alpha_at is not None or transparency is not None or (self.converted and nodata is not None)

    def _settle_palette(self, tiff: Any, mode: str) -> bool:
        """Whether the indices are the data. Programs for microscopes and maps use a palette only for display."""
        if self.page.colormap is None or self.bits > 8:
            return mode != "colours" or self.page.colormap is None
        if any(getattr(tiff, f"is_{program}") for program in _MEASURING_PROGRAMS):
            return mode != "colours"
        table = self._table()
        if mode == "indices":
            self.palette = np.pad(table, ((0, 0), (0, 1)), constant_values=255)
        elif mode == "auto" and self.page.is_geotiff:
            self.notes = (DOUBTFUL_PALETTE,) * (not is_ramp(table))  # a scanned map, or classes
            return is_ramp(table)
        else:
            self.notes = palette_notes(table, mode)
        return mode == "indices"

    def _table(self) -> Array:
        table = self.page.colormap.T
        # The table should have 16 bits, but some writers fill it with 8-bit values.
        return np.asarray((table >> 8 if table.max() > 255 else table).astype(np.uint8))

    def rule(self, channels: int) -> GreyRule:
        """For ``channels`` such pages side by side."""
        bands, alpha = self.bands * channels, self.alpha and channels == 1
        layout: Any = "rgb" if self.rgb and channels == 1 else "grey" if bands == 1 else "channels"
        return GreyRule(
            bands if bands > 1 or alpha else 0,
            layout,
            alpha,
            nodata=None if self.converted else self.nodata,
            premultiplied=self.premultiplied,
        )

    @property
    def declared_range(self) -> int | None:
        return declared_top(self.bits) if self.model != _PALETTE else None

    def convert(self, stored: Array) -> Array:
        """(planes, rows, columns, samples) in and out."""
        stored = stored.view(np.uint8) if stored.dtype.kind == "b" else stored
        colour = self._colour(stored if self.alpha_at is None else stored[..., self.kept])
        if self.alpha:
            colour = np.concatenate([colour, self._alpha(stored, colour.dtype)[..., None]], axis=-1)
        return upright(colour, self.orientation, row_axis=1)

    def _colour(self, stored: Array) -> Array:
        if self.model == _PALETTE:
            return np.asarray(self._table()[stored[..., 0]])
        top = self._top(stored.dtype)
        if self.model == _WHITE_IS_ZERO:
            stored = ~stored if stored.dtype.kind == "i" else top - stored
        elif self.model == _CMYK:
            light = top - stored.astype(float if stored.itemsize > 1 else np.float32)
            rgb = light[..., :3] * light[..., 3:4] / top
            stored = (rgb if stored.dtype.kind == "f" else np.rint(rgb)).astype(stored.dtype)
        elif self.model == _YCBCR:
            weights = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]])
            rgb = (stored[..., :3] - np.array([0, 0.5, 0.5]) * (top + 1)) @ weights
            stored = np.rint(rgb).clip(0, top).astype(stored.dtype)
        return scaled_to_bytes(stored, top) if self.bits < 8 and not self.indexed else stored

    def _alpha(self, stored: Array, dtype: np.dtype[Any]) -> Array:
        full = 1 if dtype.kind == "f" else np.iinfo(dtype).max
        if self.alpha_at is None:
            alpha = np.full(stored.shape[:-1], full, dtype=dtype)
        elif (top := self._top(stored.dtype)) == full:
            alpha = stored[..., self.alpha_at].copy()
        else:
            alpha = np.ceil(stored[..., self.alpha_at] / top * full).astype(dtype)
        if self.transparency is not None:
            alpha[:, self.transparency == 0] = 0
        if self.converted and (marker := as_stored(self.nodata, stored.dtype)) is not None:
            alpha[(stored[..., self.kept] == marker).all(axis=-1)] = 0
        return alpha

    def _top(self, dtype: np.dtype[Any]) -> int:
        return 1 if dtype.kind == "f" else (1 << self.bits - (dtype.kind == "i")) - 1
