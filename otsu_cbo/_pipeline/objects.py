"""Number the foreground's objects, and measure them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._filters.regions import ball_size, connected_regions, reaches_edge, region_sizes, usual
from .._filters.splitting import split_regions
from .._filters.tiles import check_memory
from .._pixels.labelling import IGNORED
from .._pixels.raster import Announce, Progress, Raster
from .._types import Array
from .foreground import foreground_table
from .measuring import Labelled
from .options import ObjectRule
from .parts import Part, notes_of_parts

OBJECT_COLUMNS = (
    "object", "pixels", "size", "size_unit", "centre_x", "centre_y", "centre_z", "diameter", "mean", "touches_edge",
    "frame", "slice", "channel",
)  # fmt: skip
# Of the usual object's size.
_SPECK_SHARE = 0.1
# Of the foreground: so much in specks, or in one object among several, casts doubt on a count.
_MUCH_IN_SPECKS, _MUCH_IN_ONE = 0.1, 0.5
_SEVERAL, _MANY_LEVELS = 10, 5
_BRIGHTEST_OF_MANY = "the objects are only the brightest of {} classes; give --classes 2, a preset, or --foreground"
_BACKGROUND = (
    "the foreground is one region over most of the image, and may be the background; for dark objects, give "
    "--foreground 0"
)
_BYTES_PER_PIXEL, _BYTES_PER_SPLIT_PIXEL = 36, 90


class LeftOut(NamedTuple):
    """What is in the foreground and in no object. Specks have fewer pixels than ``min_object``, or a part's own."""

    specks: int = 0
    speck_pixels: int = 0
    min_object: int = 0
    at_edge: int = 0
    edge_pixels: int = 0

    @classmethod
    def in_all(cls, each: Sequence["LeftOut"]) -> "LeftOut":
        sums = cls(*map(sum, zip(*each, strict=True)))
        return sums._replace(min_object=max(one.min_object for one in each))


@dataclass(frozen=True, eq=False)
class FoundObjects:
    """``numbers`` has the image's shape, with 0 between the objects. ``rows`` has one for each."""

    numbers: Array
    rows: list[dict[str, Any]]
    left_out: LeftOut
    notes: tuple[str, ...]


def _number_type(count: int) -> type[np.unsignedinteger[Any]]:
    return np.uint16 if count < 1 << 16 else np.uint32


def check_objects_fit(raster: Raster, rule: ObjectRule, by_plane: bool, announce: Announce | None) -> None:
    """An object may reach through the whole volume, so that is held at once."""
    axes = raster.geometry.space_axes(raster.shape)[-2 if by_plane else 0 :]
    working = math.prod(raster.shape[axis] for axis in axes) * (
        _BYTES_PER_SPLIT_PIXEL if rule.split else _BYTES_PER_PIXEL
    )
    needed = working + 4 * math.prod(raster.shape)
    is_streamed = raster.streamed or raster.distributed
    remedy = "crop the image, or give --per-slice for each plane's own objects"
    check_memory(needed, "finding objects cannot stream", remedy, announce if is_streamed else None)


def objects_of_parts(
    pieces: Iterator[tuple[Part, Raster]],
    parts: Mapping[Part, Labelled],
    rule: ObjectRule,
    foreground: tuple[int, ...] | None,
    progress: Progress | None,
) -> dict[Part, FoundObjects]:
    """The numbers run on from part to part."""
    found, counted = {}, 0
    for done, (part, raster) in enumerate(pieces):
        if progress:
            progress("Finding objects", done, len(parts))
        found[part] = _objects(raster, parts[part], rule, foreground, part, counted)
        counted += len(found[part].rows)
    return found


def object_warnings(found: Mapping[Part, FoundObjects]) -> list[str]:
    return notes_of_parts([(part, one.notes) for part, one in found.items()])


def _objects(
    raster: Raster, labelled: Labelled, rule: ObjectRule, foreground: tuple[int, ...] | None, part: Part, earlier: int
) -> FoundObjects:
    """Objects lie in space, so each time point has its own."""
    raster.geometry.check_time_leads("finding objects")
    axes = raster.geometry.space_axes(raster.shape)
    frames = [length for axis, length in enumerate(raster.shape) if axis not in axes]
    result = labelled.result
    # In an image of one class, such as a blank page, nothing stands out.
    is_foreground = foreground_table(foreground, result) & (sum(one.pixels > 0 for one in result.classes) > 1)
    is_chosen = foreground or result._foreground
    notes = [] if is_chosen or result.levels < _MANY_LEVELS else [_BRIGHTEST_OF_MANY.format(result.levels + 1)]
    numbers = np.zeros(raster.shape, np.uint32)
    rows: list[dict[str, Any]] = []
    left_out = []
    for frame, place in enumerate(np.ndindex(*frames)):
        places = iter(place)
        index = tuple(slice(None) if axis in axes else next(places) for axis in range(len(raster.shape)))
        piece = raster.part(index).gathered()
        labels = labelled.labels_at(piece, index)
        mask, outside = is_foreground[labels], _outside(labels)
        if not is_chosen and _covers_the_image(mask):
            notes.append(_BACKGROUND)
        regions, dropped = _regions(mask, outside, _steps(raster, axes), rule)
        before = earlier + len(rows)
        numbers[index] = np.where(regions > 0, regions + before, 0)
        within = part._replace(frame=frame) if math.prod(frames) > 1 else part
        rows += (row | within._asdict() for row in _rows(regions, outside, piece.grey()[0], raster, before))
        left_out.append(dropped)
    in_all = LeftOut.in_all(left_out)
    notes += _cautions(rows, in_all, rule)
    return FoundObjects(numbers.astype(_number_type(earlier + len(rows))), rows, in_all, tuple(dict.fromkeys(notes)))


def _outside(labels: Array) -> Array | None:
    """The pixels beside ignored ones that reach the image's edge. A mask cuts objects as that edge does."""
    from scipy import ndimage

    if labels.max(initial=0) != IGNORED:
        return None
    ignored = connected_regions(labels == IGNORED)
    return np.asarray(ndimage.binary_dilation(reaches_edge(ignored)[ignored] & (ignored > 0)))


def _are_cut(regions: Array, outside: Array | None) -> Array:
    """For region 1, 2 and so on."""
    at_edge = reaches_edge(regions)
    if outside is not None:
        at_edge[regions[outside]] = True
    return at_edge[1:]


def _steps(raster: Raster, axes: Sequence[int]) -> list[float]:
    """A step that is not known is taken to be that of the columns."""
    spacing = raster.geometry.spacing_of(len(raster.shape))
    return [spacing[axis] or spacing[-1] or 1 for axis in axes]


def _regions(mask: Array, outside: Array | None, steps: Sequence[float], rule: ObjectRule) -> tuple[Array, LeftOut]:
    """Numbered from 1, in the order of their first pixels."""
    regions = split_regions(mask, steps) if rule.split else connected_regions(mask)
    sizes = region_sizes(regions)
    least = math.ceil(_SPECK_SHARE * usual(sizes, sizes, mask.ndim)) if rule.min_object is None else rule.min_object
    is_speck = (sizes > 0) & (sizes < least)
    is_at_edge = _are_cut(regions, outside) & ~is_speck & rule.exclude_edge
    kept = np.flatnonzero((sizes > 0) & ~is_speck & ~is_at_edge) + 1

    first_pixels = np.full(len(sizes) + 1, mask.size)
    np.minimum.at(first_pixels, regions[mask], np.flatnonzero(mask))
    numbers = np.zeros(len(sizes) + 1, np.uint32)
    numbers[kept[first_pixels[kept].argsort()]] = np.arange(1, len(kept) + 1)
    left_out = LeftOut(
        specks=int(is_speck.sum()),
        speck_pixels=int(sizes[is_speck].sum()),
        min_object=least,
        at_edge=int(is_at_edge.sum()),
        edge_pixels=int(sizes[is_at_edge].sum()),
    )
    return numbers[regions], left_out


def _rows(regions: Array, outside: Array | None, grey: Array, raster: Raster, before: int) -> Iterator[dict[str, Any]]:
    places = np.nonzero(regions)
    owners = regions[places].astype(np.intp) - 1
    pixels = np.bincount(owners)
    pixel_size, unit = raster.geometry.pixel_size(raster.shape) or (None, None)
    sizes = pixels * (pixel_size or 1)

    columns: dict[str, Array] = {"object": np.arange(len(pixels)) + before + 1, "pixels": pixels}
    if pixel_size:
        columns["size"] = sizes
    for name, along in zip(("centre_x", "centre_y", "centre_z"), reversed(places), strict=False):
        columns[name] = np.bincount(owners, along) / pixels
    columns["diameter"] = (sizes / ball_size(1, regions.ndim)) ** (1 / regions.ndim)
    columns["mean"] = np.bincount(owners, grey[places].astype(float)) / pixels
    columns["touches_edge"] = _are_cut(regions, outside)
    blank = dict.fromkeys(OBJECT_COLUMNS) | {"size_unit": unit}
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield blank | dict(zip(columns, values, strict=True))


def _covers_the_image(mask: Array) -> bool:
    """Whether one region is most of the image, and reaches round it."""
    if mask.mean() <= _MUCH_IN_ONE:
        return False
    regions = connected_regions(mask)
    largest = regions == region_sizes(regions).argmax() + 1
    return largest.mean() > _MUCH_IN_ONE and all(
        largest.take(end, axis).any() for axis in range(mask.ndim) for end in (0, -1)
    )


def _cautions(rows: Sequence[dict[str, Any]], left_out: LeftOut, rule: ObjectRule) -> list[str]:
    sizes = [row["pixels"] for row in rows]
    foreground = sum(sizes) + left_out.speck_pixels + left_out.edge_pixels
    notes = []
    if rule.min_object is None and left_out.speck_pixels > _MUCH_IN_SPECKS * foreground:
        notes.append(
            f"{left_out.speck_pixels / foreground:.0%} of the foreground is in specks of under {left_out.min_object:,} "
            "pixels, which are not counted; to count them, give --min-object 0"
        )
    if (
        not rule.split
        and len(sizes) + left_out.specks >= _SEVERAL
        and max(sizes, default=0) > _MUCH_IN_ONE * foreground
    ):
        notes.append(f"one object is {max(sizes) / foreground:.0%} of the foreground; if objects touch, give --split")
    if left_out.at_edge and not rows:
        notes.append("every object touches the edge, to which the first and the last slice belong, so none is counted")
    return notes
