"""What a mask means: which of its values are inside."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from .._files.reading.palettes import is_identity
from .._files.source import SourceImage
from .._pixels.fold import fold
from .._pixels.grey import mask_flags
from .._pixels.labelling import IGNORED
from .._pixels.lazy_array import LazyArray
from .._pixels.raster import Raster, is_dask
from .._types import Array

_MOST_LISTED = 1 << 16
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class LabelImage:
    """A number for each pixel, 0 for the background. ``void`` is the number of pixels that belong to nothing."""

    values: Any
    void: int | None = None
    notes: tuple[str, ...] = ()
    may_be_inverted: bool = False

    @classmethod
    def of_array(cls, values: Any, name: str) -> "LabelImage":
        if values.dtype.kind not in "biuf":
            raise InputError(f"the {name} holds values of type {values.dtype}; give bools or numbers")
        return cls(values.filled(0) if isinstance(values, np.ma.MaskedArray) else values)

    @classmethod
    def of_file(cls, image: SourceImage, name: str, by_value: bool) -> "LabelImage":
        """The file was read for its palette's indices. ``by_value`` means that the caller knows its numbers."""
        raster = image.raster
        values = elementwise(raster.samples, lambda samples: _numbers(raster, samples), raster.dtype, raster.shape)
        if image.is_labels:
            return cls(values, IGNORED)
        if image.lossy and by_value:
            note = f"the {name} is in a lossy format, so its values are not exact; leave out --mask-value, or use PNG"
            return cls(values, notes=(note,))
        if by_value:
            return cls(values)
        if image.lossy:
            half = cls(values).distinct().max(initial=0) / 2
            note = f"the {name} is in a lossy format, so it is cut at half its range; PNG or TIFF would keep it exact"
            return cls(elementwise(values, lambda block: block > half, bool), notes=(note,))
        if image.inverted:
            return cls(values, notes=(_colours_decide(name, "stores white as 0"),), may_be_inverted=True)
        return cls(values) if image.palette is None else cls._of_indices(values, image.palette, name)

    @classmethod
    def _of_indices(cls, indices: Any, palette: Array, name: str) -> "LabelImage":
        used = cls(indices).distinct().clip(0, len(palette) - 1)
        opaque = palette[:, 3] > 0
        coloured = palette[:, :3].any(axis=1) & opaque

        # ImageJ shows a mask through an inverted ramp. Any other palette with a black but for index 0 leaves it open.
        uses_black = not coloured[used].all()
        colours_decide = bool(coloured[0] and (uses_black or len(used) == 1) and not is_identity(255 - palette))
        if colours_decide:
            numbers = np.where(coloured, np.arange(1, len(palette) + 1).clip(0, 255), 0)
        else:
            numbers = np.where(opaque, np.arange(len(palette)), 0)
        values = elementwise(indices, lambda block: numbers.astype(np.uint8).take(block, mode="clip"), np.uint8)
        if colours_decide and len(used) > 1:
            return cls(values, notes=(_colours_decide(name, "has an index 0 that is not black"),), may_be_inverted=True)
        return cls(values, may_be_inverted=colours_decide)

    def distinct(self) -> Array:
        """The values that occur, but for the void. Of very many, only the least and the greatest are listed."""
        values = self.values if self.values.ndim else np.reshape(self.values, 1)
        if values.dtype.kind == "f":  # infinity is a value here
            values = elementwise(values, partial(np.nan_to_num, nan=np.nan), values.dtype)
        raster = Raster(values)
        found = fold(raster, partial(_distinct_in, raster.dtype), _joined).astype(self.values.dtype)
        return np.asarray(found[found != self.void])


def _colours_decide(name: str, cause: str) -> str:
    note = f"the {name} {cause}, so its colours decide, and black is outside"
    return f"{note}; add --invert-mask if that is the wrong way round" if name == "mask" else note


def inside(labels: LabelImage, chosen: tuple[float, ...] | None, invert: bool) -> tuple[Any, tuple[str, ...]]:
    """An array that is non-zero where to use a pixel, and warnings."""
    notes = () if invert and labels.may_be_inverted else labels.notes
    if labels.values.dtype.kind != "b" or chosen:
        notes += _value_cautions(labels, chosen)
    if chosen is None and not invert and labels.void is None:
        return labels.values, notes

    def flags(block: Array) -> Array:
        block = np.ma.filled(block, 0)
        is_inside = np.isin(block, chosen) if chosen else mask_flags(block) & (block != labels.void)
        return np.asarray(~is_inside if invert else is_inside)

    return elementwise(labels.values, flags, bool), notes


def _value_cautions(labels: LabelImage, chosen: tuple[float, ...] | None) -> tuple[str, ...]:
    found = labels.distinct()
    listed = ", ".join(map(str, found[:_MOST_NAMED].tolist()))
    if len(found) > _MOST_NAMED:
        listed += ", ..."
    if chosen is None and np.count_nonzero(found) > 1:
        return (f"the mask has the values {listed}, and all but 0 count as inside; choose with --mask-value",)
    absent = set(chosen or ()) - {*found.tolist(), labels.void}
    if absent and len(found) < _MOST_LISTED:
        return (f"no pixel of the mask is {min(absent)}; it has the values {listed}",)
    return ()


def elementwise(array: Any, convert: Callable[[Array], Array], dtype: Any, shape: tuple[int, ...] | None = None) -> Any:
    if isinstance(array, LazyArray):
        return array.mapped(convert, shape or array.shape, dtype)
    return array.map_blocks(convert, dtype=dtype) if is_dask(array) else convert(array)


def _numbers(raster: Raster, samples: Array) -> Array:
    """A colour counts as its strongest band, and a pixel that is itself ignored as 0."""
    rule = raster.rule
    valid = replace(rule, layout="rgb" if rule.bands >= 3 else "grey").apply(samples, None, None)[1]
    if rule.bands:
        bands = samples[..., : rule.bands]
        highest = bands.max(axis=-1)
        samples = np.where(highest == 0, bands.min(axis=-1), highest)
    return (samples if valid is None else np.where(valid, samples, 0)).astype(raster.dtype, copy=False)


def _distinct_in(dtype: np.dtype[Any], blocks: Iterable[Array]) -> Array:
    """Most masks have two values, which is far quicker to confirm than to sort for."""
    found = np.empty(0, dtype)
    for block in blocks:
        ends = np.array([block.min(), block.max()])
        found = _joined(found, np.concatenate([ends, block[(block != ends[0]) & (block != ends[1])]]))
    return found


def _joined(first: Array, second: Array) -> Array:
    values = np.union1d(first, second)
    return values if len(values) <= _MOST_LISTED else np.append(values[: _MOST_LISTED - 1], values[-1])
