"""Which pages of a TIFF make up the image, and whether they are all there."""

import logging
import math
import re
from dataclasses import dataclass, replace
from typing import Any

from .formats import RAW_REFUSAL
from .picture import Refusal, check_size

_CFA, _LINEAR_RAW, _DNG_VERSION = 32803, 34892, 50706
# tifffile logs these and goes on with fewer pages, or with zeros.
_LOSS = re.compile(r"page offset|offset to first page|corrupted tag list|missing data offset|are zeroed|missing files")


@dataclass(frozen=True)
class Pages:
    """``pages`` fill a grid of ``shape`` in C order, or lie back to back from ``offset`` under one header."""

    pages: list[Any]
    shape: tuple[int, ...]
    axes: str
    offset: int | None = None
    transparency: Any = None
    notes: tuple[str, ...] = ()


def choose_pages(tiff: Any, max_pixels: int, complaints: list[logging.LogRecord]) -> Pages:
    _check_header(tiff.pages.first, max_pixels)
    _refuse_raw(tiff.pages.first)
    len(tiff.pages)  # walks the chain of pages, which is where a cut-off file shows
    series = tiff.series
    lone_pages = series[0].kind == "shaped" and all(one.size == one.keyframe.size for one in series)
    undescribed = series[0].kind in ("generic", "uniform") or lone_pages
    chosen = _like_the_first(tiff) if undescribed else _first_series(series)
    for complaint in complaints:
        if _LOSS.search(message := complaint.getMessage()):
            raise ValueError(re.sub(r"<tifffile[^>]*> ", "", message))
    for page in filter(None, [*chosen.pages, chosen.transparency]):
        _check_header(page.keyframe, max_pixels)
        _check_data(page)
    if (
        chosen.offset is not None
        and chosen.offset + math.prod(chosen.shape) * chosen.pages[0].nbytes > tiff.filehandle.size
    ):
        raise ValueError("it ends before its last plane")
    if (
        tiff.is_imagej
        and (promised := (tiff.imagej_metadata or {}).get("images", 1))
        > math.prod(chosen.shape) * chosen.pages[0].samplesperpixel
    ):
        note = f"the ImageJ header promises {promised} images, and the file holds {math.prod(chosen.shape)}"
        return replace(chosen, notes=(*chosen.notes, note))
    return chosen


def _like_the_first(tiff: Any) -> Pages:
    """Without metadata, every page is looked at: tifffile's own grouping samples a few, and splits by compression."""
    every = [tiff.pages[number].aspage() for number in range(len(tiff.pages))]
    images = [page for page in every if not page.is_mask] or every
    first = next((page for page in images if not page.is_reduced), images[0])
    pages = [page for page in images if _make(page) == _make(first)]
    # A GeoTIFF's overviews are the same picture again.
    others = sum(_make(page) != _make(first) and not (page.is_reduced and first.is_geotiff) for page in images)
    masks = [page for page in every if page.is_mask and page.shaped[1:4] == first.shaped[1:4] and page is not first]
    transparency = masks[0] if masks and len(pages) == 1 else None
    return Pages(pages, (len(pages),), "Q", None, transparency, _left_out(others, "page"))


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


def _first_series(series: list[Any]) -> Pages:
    first = series[0]
    count = first.size // first.keyframe.size
    ends = [end for end in range(first.ndim + 1) if math.prod(first.shape[:end]) == count]
    shape, axes = (first.shape[: ends[0]], first.axes[: ends[0]]) if ends else ((count,), "Q")
    if first.is_truncated or len(first) < count:
        if first.dataoffset is None:
            raise ValueError("some of its pages are missing")
        return Pages([first.keyframe], shape, axes, first.dataoffset, notes=_left_out(len(series) - 1, "series"))
    alike = [one for one in series if one.shape == first.shape and _make(one.keyframe) == _make(first.keyframe)]
    pages = [page for one in alike for page in one]
    if None in pages or len(pages) != count * len(alike):
        raise ValueError("some of its pages are missing")
    return Pages(pages, (len(alike), *shape), "Q" + axes, notes=_left_out(len(series) - len(alike), "series"))


def _left_out(count: int, unit: str) -> tuple[str, ...]:
    units = unit if count == 1 or unit == "series" else unit + "s"
    return (f"only the first series is used; it leaves out {count} {units} of another size or type",) if count else ()


def _check_header(page: Any, max_pixels: int) -> None:
    check_size(page.imagelength, page.imagewidth, max_pixels)
    if page.is_tiled and page.tilelength * page.tilewidth > max(max_pixels, 1 << 24):
        raise ValueError("its tiles are larger than the pixel limit")
    if page.dtype is None or not page.size:
        raise ValueError("it has no pixels of a known type")


def _check_data(page: Any) -> None:
    """tifffile fills missing strips with zeros."""
    key = page.keyframe
    ends = [offset + length for offset, length in zip(page.dataoffsets, page.databytecounts, strict=True)]
    if not ends or max(ends) > page.parent.filehandle.size:
        raise ValueError("it ends before its pixel data does")
    if not key.is_contiguous and len(ends) < math.prod(key.chunked):
        raise ValueError("some of its strips or tiles are missing")


def _refuse_raw(first: Any) -> None:
    """Most RAW formats are TIFFs whose first page is only a preview."""
    if _DNG_VERSION in first.tags or any(
        page.photometric in (_CFA, _LINEAR_RAW) for page in [first, *(first.pages or ())]
    ):
        raise Refusal(RAW_REFUSAL)
