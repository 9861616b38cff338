"""A folder of images as the slices of one volume, in natural order."""

import math
import re
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..._errors import InputError
from ..._pixels.lazy_array import LazyArray
from ..._pixels.raster import Raster
from ..._types import Array
from ..local import visible_files
from ..source import SourceImage
from ..world import spacing_mismatch
from .decoding import DecodeOptions, Refusal
from .formats import is_image, split_suffix

_Opener: TypeAlias = Callable[[Path, DecodeOptions], AbstractContextManager[SourceImage]]
_USE_BATCH = "for a folder of separate images, use otsu-cbo batch"
_MOST_NAMES, _MOST_CHANNELS = 5, 8
_CHANNEL_WORDS, _TIME_WORDS = ("c", "ch", "chan", "channel", "w"), ("t", "tp", "time")


def read_slices(folder: Path, options: DecodeOptions, open_file: _Opener) -> SourceImage:
    paths, notes = _slice_files(folder)
    axis = "Z" if options.pages else _axis_named_by(paths)
    options, middle = replace(options, series=None), paths[len(paths) // 2]  # an odd file tends to be at an end
    with open_file(middle, options) as model:
        like = model.raster
    if len(like.shape) != 2:
        raise Refusal(f"is a folder, and {middle.name} in it is no single slice; give one file, or {_USE_BATCH}")

    def read_rows(number: int, rows: slice) -> Array:
        with open_file(paths[number], options) as image:
            if (own := _described(image.raster)) != _described(like):
                raise InputError(
                    f"{paths[number]} is {own}, and the slice {middle.name} {_described(like)}; move the odd one out "
                    f"of the folder, or {_USE_BATCH}"
                )
            if mismatch := spacing_mismatch(like.geometry, image.raster.geometry):
                raise InputError(
                    f"{paths[number]} is no slice like {middle.name}: {mismatch}; move it out of the folder"
                )
            return np.asarray(image.raster.samples[(rows,)])

    samples = LazyArray.of_planes((len(paths),), like.samples.shape, like.samples.dtype, read_rows)
    # One opaque slice says nothing of the others.
    rule = replace(like.rule, alpha=0 < like.rule.bands < like.samples.shape[-1])
    geometry = replace(like.geometry, axes=axis + "YX")
    hidden = None if like.hidden is None else np.broadcast_to(like.hidden, samples.shape)
    raster = replace(like, samples=samples, rule=rule, hidden=hidden, geometry=geometry).noting(*notes, *_gaps(paths))
    files = (*paths, *model.files)
    return replace(model, raster=raster, placement=replace(model.placement, world=None, header={}), files=files)


def _slice_files(folder: Path) -> tuple[list[Path], list[str]]:
    """Those with the commonest suffix, and a warning about any others."""
    images = list(filter(is_image, visible_files(folder)))
    if not images:
        raise Refusal(f"is a folder without slices; give an image file, or {_USE_BATCH}, with --recursive if need be")
    suffixes = [split_suffix(path.name)[1].lower().replace(".tiff", ".tif") for path in images]
    commonest = Counter(suffixes).most_common(1)[0][0]
    others = [path.name for path, suffix in zip(images, suffixes, strict=True) if suffix != commonest]
    notes = [f"the {commonest} files are taken for slices, and not {_listed(others)}; {_USE_BATCH}"] * bool(others)
    return [path for path, suffix in zip(images, suffixes, strict=True) if suffix == commonest], notes


def _axis_named_by(paths: list[Path]) -> str:
    """Z, or T where the names count time. Names that count channels, or two things at once, make no one stack."""
    pieces = [re.split(r"([0-9]+)", path.name) for path in paths]
    if len({*map(len, pieces)}) > 1:
        return "Z"
    columns = list(zip(*pieces, strict=True))
    varying = [at for at, column in enumerate(columns) if len(set(column)) > 1]
    words = [re.split(r"[^a-z]", columns[at - 1][0].lower().rstrip("_- "))[-1] for at in varying if at % 2]
    counts_channels = any(word in _CHANNEL_WORDS for word in words) and (
        len(varying) > 1 or len(paths) <= _MOST_CHANNELS
    )
    is_grid = len(varying) > 1 and math.prod(len(set(columns[at])) for at in varying) == len(paths)
    if counts_channels or is_grid:
        pattern = re.sub(r"\*+", "*", "".join("*" if at in varying else piece for at, piece in enumerate(pieces[0])))
        counted = "channels" if counts_channels else "more than slices, such as channels, time points or tiles"
        raise Refusal(
            f"has files named {pattern}, which count {counted}; put each stack into its own folder, or {_USE_BATCH}"
        )
    return "T" if len(words) == 1 and words[0] in _TIME_WORDS else "Z"


def _described(raster: Raster) -> str:
    """All slices are read by one rule, so their values must mean the same."""
    text = f"{' x '.join(map(str, raster.samples.shape))} {raster.dtype}"
    text += f" with nodata {raster.nodata}" * (raster.nodata is not None)
    return text + "".join(f" scaled by {one.coefficients}" for one in dict.fromkeys(raster.calibrations) if one)


def _gaps(paths: list[Path]) -> list[str]:
    """A warning if the names differ in one number, and that skips."""
    pieces = [re.split(r"([0-9]+)", path.name) for path in paths]
    columns = list(zip(*pieces, strict=False))
    varying = [at for at, column in enumerate(columns) if len(set(column)) > 1]
    if len({*map(len, pieces)}) > 1 or len(varying) != 1 or not (at := varying[0]) % 2:
        return [f"the files are stacked as one volume, though they are not numbered as one; {_USE_BATCH}"] * bool(
            varying
        )
    numbers = [int(number) for number in columns[at]]
    step = max(min(after - before for before, after in pairwise(numbers)), 1)
    missing = [
        "".join([*name[:at], f"{number:0{len(name[at])}}", *name[at + 1 :]])
        for name, (before, after) in zip(pieces, pairwise(numbers), strict=False)
        for number in range(before + step, after, step)[: _MOST_NAMES + 1]
    ]
    return [f"the stack is missing {_listed(missing)}, so the slices on either side are joined"] * bool(missing)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + " and more" * (len(names) > _MOST_NAMES)
