"""Which pages of a TIFF make up the image."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..decoding import check_level, chosen_series, numbered
from .checks import check_data, check_header, check_opening

_BESIDE_A_SLIDE = ("Thumbnail", "Label", "Macro", "Map", "Overview")


@dataclass(frozen=True)
class Pages:
    """``pages`` fill a grid of ``shape`` in C order, or lie back to back from ``offset`` under one header."""

    pages: list[Any]
    shape: tuple[int, ...]
    axes: str
    offset: int | None = None
    transparency: Any = None
    notes: tuple[str, ...] = ()
    woven: Any = None
    """The series, if its pages are not planes because an array with channels last was cut into them."""
    series: Any = None
    """The first of those that the pages belong to."""
    unlike: tuple[Any, ...] = ()
    """All pages of a plain file, if they differ in size or type."""
    level: int = 0
    """Of the series' pyramid."""


def choose_pages(tiff: Any, max_pixels: int, opened: Path, number: int | None, resolution: int) -> Pages:
    check_opening(tiff)
    series = [one for one in tiff.series if not one.keyframe.is_reduced] or tiff.series
    titles = [" x ".join(map(str, one.shape)) for one in series]
    if number is not None and (number or len(series) > 1):
        series = [series[chosen_series(titles, number)[0]]]
    elif series[0].kind == "ome":  # a set of files may hold several images, of which the opened file's is meant
        series = [one for one in series if any(_lies_in(page, opened) for page in one)] or series
    appended = len(tiff.series) > 1 and all(map(_appended, tiff.series))
    undescribed = series[0].kind in ("generic", "uniform") or appended
    levels = _levels_of(tiff, series[0])
    check_level([level.shape for level in levels], resolution)
    if resolution:
        chosen = _coarse_level(tiff, levels[resolution], resolution)
    elif (len(series) < len(titles) and number is not None) or _is_lone_slide(series):
        chosen = replace(_first_series(series, len(tiff.pages)), notes=())
    else:
        chosen = _like_the_first(tiff) if undescribed else _first_series(series, len(tiff.pages))
    chosen = replace(chosen, series=series[0])
    if series[0].kind == "ome" and chosen.axes[:1] == "Q" and chosen.shape[0] > 1:
        stacked = f"{chosen.shape[0]} images of one size are stacked, and share their thresholds"
        chosen = replace(chosen, notes=(stacked, *chosen.notes))
    if chosen.notes and len(titles) > 1:
        chosen = replace(chosen, notes=(f"{'; '.join(chosen.notes)}; choose with --series N ({numbered(titles)})",))
    for page in filter(None, [*chosen.pages, chosen.transparency]):
        check_header(page.keyframe, max_pixels)
        check_data(page)
    first, count, size = chosen.pages[0].keyframe, math.prod(chosen.shape), tiff.filehandle.size
    if chosen.offset is not None and chosen.offset + count * first.nbytes > size:
        raise ValueError("it ends before its last plane")
    if resolution:
        return chosen
    if series[0].kind == "mmstack":
        return replace(chosen, notes=(*chosen.notes, *_micromanager_notes(tiff, count)))
    if (promised := (tiff.imagej_metadata or {}).get("images", 1)) <= count * first.samplesperpixel:
        return chosen
    # A plane copied out of a stack keeps the stack's header. A cut stack has the start of further planes too.
    if count == 1 and first.is_final and first.offset < first.dataoffsets[0] < size - first.nbytes:
        raise ValueError(f"it ends before the last of its {promised} planes")
    return replace(
        chosen, notes=(*chosen.notes, f"the ImageJ header promises {promised} images, and the file holds {count}")
    )


def _is_lone_slide(series: list[Any]) -> bool:
    """A scanner adds pictures of the label and the glass, which nobody means to threshold."""
    return len(series) > 1 and all(one.name in _BESIDE_A_SLIDE for one in series[1:])


def _levels_of(tiff: Any, series: Any) -> list[Any]:
    """From fine to coarse. tifffile groups only those that shrink by one factor, and a map's overviews need not."""
    levels = list(series.levels)
    if series.keyframe.is_geotiff or series.kind == "generic":
        for other in (level for one in tiff.series for level in one.levels):
            if _is_overview(other.keyframe, series.keyframe) and other not in levels:
                levels.append(other)
    return sorted(levels, key=lambda level: -level.keyframe.imagewidth)


def _is_overview(page: Any, full: Any) -> bool:
    if not page.is_reduced or page.is_mask or (page.dtype, page.samplesperpixel) != (full.dtype, full.samplesperpixel):
        return False
    factor = full.imagewidth / page.imagewidth
    return bool(
        factor > 1 and abs(full.imagelength / factor - page.imagelength) <= 1 + page.imagelength / page.imagewidth
    )


def _coarse_level(tiff: Any, level: Any, number: int) -> Pages:
    key = level.keyframe
    every = (one.keyframe for series in tiff.series for one in series.levels)
    masks = (page for page in every if page.is_mask and page.shaped[1:4] == key.shaped[1:4])
    transparency = next(masks, None) if len(level) == 1 else None
    return replace(_first_series([level], len(level)), transparency=transparency, notes=(), level=number)


def one_page(page: Any, max_pixels: int) -> Pages:
    check_header(page.keyframe, max_pixels)
    check_data(page)
    return Pages([page], (1,), "Q")


def _lies_in(page: Any, path: Path) -> bool:
    return page is not None and page.parent.filehandle.name == path.name


def _micromanager_notes(tiff: Any, count: int) -> tuple[str, ...]:
    """tifffile reads what there is of a set that lacks files."""
    summary = (tiff.micromanager_metadata or {}).get("Summary", {})
    planned = math.prod(int(summary.get(name) or 1) for name in ("Frames", "Slices", "Channels"))
    return (f"Micro-Manager planned {planned} planes and {count} are here; check for missing files",) * (
        planned > count
    )


def _appended(series: Any) -> bool:
    """Pages that tifffile wrote in one go, without a meaning for their axes."""
    return (
        series.kind == "shaped"
        and not series.is_truncated
        and set(series.axes) <= set("QIYXS")
        and series.ndim <= series.keyframe.ndim + 1
    )


def _like_the_first(tiff: Any) -> Pages:
    """Without metadata, every page is looked at: tifffile's own grouping samples a few, and splits by compression."""
    every = [tiff.pages[number].aspage() for number in range(len(tiff.pages))]
    images = [page for page in every if not page.is_mask] or every
    first = next((page for page in images if not page.is_reduced), images[0])
    make = _make(first)
    pages = [page for page in images if _make(page) == make]
    # The overviews of a map or a tiled pyramid are the same picture again.
    is_pyramid = first.is_geotiff or first.is_tiled
    others = sum(_make(page) != make and not (page.is_reduced and is_pyramid) for page in images)
    masks = [page for page in every if page.is_mask and page.shaped[1:4] == first.shaped[1:4] and page is not first]
    transparency = masks[0] if masks and len(pages) == 1 else None
    full = tuple(page for page in images if not page.is_reduced)
    return Pages(pages, (len(pages),), "Q", None, transparency, _left_out(others), unlike=full if others else ())


def _make(page: Any) -> tuple[Any, ...]:
    return (
        page.shaped[1:4],
        page.samplesperpixel,
        page.dtype,
        page.bitspersample,
        page.extrasamples,
        page.photometric == 3,
        page.tags.valueof(274, 1) in (5, 6, 7, 8),
    )


def _first_series(series: list[Any], pages_in_file: int) -> Pages:
    first = series[0]
    count = first.size // first.keyframe.size
    ends = [end for end in range(first.ndim + 1) if math.prod(first.shape[:end]) == count]
    shape, axes = (first.shape[: ends[0]], first.axes[: ends[0]]) if ends else ((count,), "Q")
    if first.is_truncated or len(first) < count:
        if first.dataoffset is None:
            raise ValueError("some of its pages are missing")
        unused = pages_in_file - (1 if first.is_truncated or pages_in_file < count else count)
        return Pages([first.keyframe], shape, axes, first.dataoffset, notes=_left_out(unused))
    alike = [one for one in series if one.shape == first.shape and _make(one.keyframe) == _make(first.keyframe)]
    woven = first if "C" in first.axes[len(axes) :] and first.keyframe.samplesperpixel == 1 else None
    if woven is not None:
        alike = [first]  # it is read whole, and alone
    pages = [page for one in alike for page in one]
    if None in pages or len(pages) != count * len(alike):
        raise ValueError("some of its pages are missing")
    # The level below a pyramid's top is the same picture again.
    unused = pages_in_file - len(pages) - sum(len(level) for level in first.levels[1:])
    return Pages(pages, (len(alike), *shape), "Q" + axes, notes=_left_out(unused), woven=woven)


def _left_out(count: int) -> tuple[str, ...]:
    return (f"only the first series is used; it leaves out {count} page{'s' * (count > 1)}",) if count > 0 else ()
