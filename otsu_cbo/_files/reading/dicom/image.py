"""A file or a series as the values that a viewer shows, decoded a slice at a time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydicom.pixels import apply_color_lut, apply_modality_lut

from ...._pixels.calibration import Calibration
from ...._pixels.geometry import Geometry
from ...._pixels.grey import as_stored
from ...._pixels.lazy_array import LazyArray
from ...._pixels.raster import Raster
from ...._types import Array
from ...source import Placement, SourceImage
from ..decoding import DecodeOptions, ReadRequest, Refusal, check_volume, chosen_series, declared_top
from ..volumes import placed_along_axes, rescaled, rescaled_type, volume_raster
from .headers import Header, discreetly, read_header
from .layout import Layout, Slice, layout_of
from .pixels import InflatedFile, stored_frame, stored_type
from .series import contents_of, series_among, titles

__all__ = ["contents_of", "read", "read_folder"]
_AT_DETECTOR = (
    "the sizes are the detector's, and the patient's are smaller by a magnification that the file does not give; for "
    "those, give --spacing"
)
_NO_ONE_MAPPING = (
    "the physical values differ from the stored ones by a table, or from frame to frame, and are not used; thresholds "
    "and means are in stored values"
)
_NO_PIXELS = "no pixel data, as a plan or a report has none; give an image"


def read(request: ReadRequest) -> SourceImage:
    if (header := read_header(request.path)) is None:
        raise Refusal(f"is a DICOM file with {_NO_PIXELS}")
    every = series_among([header])
    number, _ = chosen_series(titles(every), request.options.series, default=None)
    return _image(every[number], request.options)


def read_folder(folder: Path, options: DecodeOptions) -> SourceImage:
    contents = contents_of(folder)
    # Among several series, a damaged file may be another's.
    for error in contents.damaged.values() if len(contents.series) <= 1 else ():
        raise Refusal(f"holds a file that cannot be read: {error}")
    if not contents.series:
        raise Refusal(f"holds DICOM files with {_NO_PIXELS}")
    number, _ = chosen_series(titles(contents.series), options.series, default=None)
    image = _image(contents.series[number], options)
    notes = [f"{path.name} cannot be read, and may be a slice of this series" for path in list(contents.damaged)[:5]]
    every = [header.path for series in contents.series for header in series]
    return replace(image, raster=image.raster.noting(*notes), files=(*every, *contents.others, *contents.damaged))


def _image(series: Sequence[Header], options: DecodeOptions) -> SourceImage:
    _check_alike(series)
    layout, pixels = layout_of(series), series[0].pixels
    values = _Values(layout.slices, options.palette)
    plane = (pixels["rows"], pixels["columns"], values.bands)
    check_volume((*layout.shape, *plane), "TZYXS", options.max_pixels)
    samples = LazyArray.of_planes(layout.shape, plane, values.dtype, lambda number, rows: values.of(number)[rows])
    row_step, column_step = layout.slices[0][1].spacing or (None, None)
    raster = volume_raster(samples, "TZYXS", {"Z": layout.step, "Y": row_step, "X": column_step}, "mm")
    bits = pixels.get("bits_stored", 0)
    declared = declared_top(bits) if series[0].tables is None and values.keeps_steps else None
    raster = replace(
        raster, rule=replace(raster.rule, nodata=values.marker), declared_range=declared, notes=layout.notes
    )
    raster = _with_real_world(replace(raster, geometry=_geometry(raster.geometry, layout)), layout.slices)
    if series[0].is_mosaic:
        raster = raster.noting(
            "each image is a Siemens mosaic of slices, and is read as one plane; convert it to NIfTI"
        )
    placement = Placement(world=layout.world or placed_along_axes(raster).world)
    if layout.world or len(series) > 1:
        placement = replace(placement, suffix=".nii.gz")
    return SourceImage(raster, placement)


def _geometry(geometry: Geometry, layout: Layout) -> Geometry:
    frames = [frame for _, frame in layout.slices]
    geometry = replace(geometry.timed(layout.period, "s"), doubt=layout.doubt)
    spacings = np.array([frame.spacing or (0, 0) for frame in frames])
    if not np.allclose(spacings, spacings[0], rtol=2e-3, atol=0):
        return geometry.without_size("the frames' pixels differ in size")
    return replace(geometry, doubt=_AT_DETECTOR) if frames[0].at_detector else geometry


def _with_real_world(raster: Raster, slices: list[Slice]) -> Raster:
    """The mapping starts from the stored values, and the thresholds are in the rescaled ones."""
    lines: set[tuple[float, ...] | None] = set()
    for header, frame in slices:
        if not frame.real_world or _has_table(header):
            lines.add(frame.real_world and ())
            continue
        slope = frame.real_world[0] / frame.rescale[0]
        lines.add(tuple(float(f"{number:.9g}") for number in (frame.real_world[1] - slope * frame.rescale[1], slope)))
    if lines <= {None, (0, 1)} or raster.rule.bands:
        return raster
    line = lines.pop()
    if lines or not line:
        return raster.noting(_NO_ONE_MAPPING)
    return replace(raster, calibrations=(Calibration(line),))


def _check_alike(series: Sequence[Header]) -> None:
    middle = series[len(series) // 2].frames[0].spacing

    def described(header: Header) -> str:
        pixels, spacing = header.pixels, header.frames[0].spacing
        if spacing and middle and np.allclose(spacing, middle, rtol=1e-3, atol=0):
            spacing = middle
        text = f"{pixels['columns']} x {pixels['rows']} {stored_type(pixels)} {pixels['photometric_interpretation']}"
        return text + (f" at {spacing[1]:.4g} x {spacing[0]:.4g} mm" if spacing else "")

    usual = Counter(kinds := [described(header) for header in series]).most_common(1)[0][0]
    for header, kind in zip(series, kinds, strict=True):
        if kind != usual:
            raise Refusal(f"has slices of {usual}, but {header.path.name} is {kind}; move it out of the folder")


class _Values:
    """From each slice's stored samples to one type for all. Padding becomes ``marker``, or NaN among floats."""

    def __init__(self, slices: list[Slice], palette_mode: str) -> None:
        self._slices, self._unpack = slices, lru_cache(maxsize=1)(InflatedFile)
        first = slices[0][0]
        pixels, lines = first.pixels, {frame.rescale for _, frame in slices}
        self._paints = pixels["photometric_interpretation"] == "PALETTE COLOR" and palette_mode != "indices"
        self.bands: int = 3 if self._paints else pixels["samples_per_pixel"]
        self.keeps_steps = all(abs(slope) == 1 for slope, _ in lines)
        self.dtype, self.marker = np.dtype(np.uint8) if self._paints else stored_type(pixels), None
        if self.bands > 1:
            return
        tabled = any(_has_table(header) for header, _ in slices)
        bits = pixels.get("bits_stored", pixels["bits_allocated"])
        self.dtype = np.dtype(np.uint16) if tabled else rescaled_type(self.dtype, bits, lines)
        paddings = {header.padding for header, _ in slices}
        if paddings == {None} or self.dtype.kind == "f":
            return
        if len(paddings) == len(lines) == 1 and not tabled:
            (slope, intercept), padding = slices[0][1].rescale, _padding(first)
            self.marker = as_stored(padding[0] * slope + intercept, self.dtype)
        else:  # what is padding in one slice may be a value in the next
            self.dtype = np.promote_types(self.dtype, np.int32)
            self.marker = np.iinfo(np.int32).min

    def of(self, number: int) -> Array:
        header, frame = self._slices[number]
        stored = stored_frame(header, frame.number, self._unpack)
        with discreetly(header.path):
            if self._paints:
                colours = apply_color_lut(stored, header.tables)[..., :3]
                return np.asarray((colours >> 8 if colours.itemsize > 1 else colours).astype(np.uint8))
            if self.bands > 1:
                return stored
            if _has_table(header):
                values: Array = apply_modality_lut(stored, header.tables).astype(self.dtype)
            else:
                values = rescaled(stored, *frame.rescale, self.dtype)
        if header.padding and (self.marker is not None or self.dtype.kind == "f"):
            low, high = sorted(_padding(header))
            values[(stored >= low) & (stored <= high)] = np.nan if self.marker is None else self.marker
        return values[..., None]


def _has_table(header: Header) -> bool:
    return header.tables is not None and bool(header.tables.get("ModalityLUTSequence"))


def _padding(header: Header) -> list[Any]:
    """Writers store a negative padding value as unsigned too."""
    dtype, ends = stored_type(header.pixels), np.array(header.padding)
    return list((ends if dtype.kind == "f" else ends.astype(np.int64).astype(dtype)).tolist())
