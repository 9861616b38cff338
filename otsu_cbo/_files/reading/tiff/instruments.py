"""What electron microscopes, confocal microscopes and slide scanners state in tags of their own."""

import re
from typing import Any

from ...._pixels.geometry import Geometry, metres, unit_name

_CENTIMETRE = 3
# Zeiss gives its plain pixel size for a picture of this width, whatever was stored.
_ZEISS_SCREEN_WIDTH = 1024
_RESIZED = "the picture has another width than the microscope wrote, and may have been resized"


def instrument_geometry(tiff: Any, key: Any, series: Any, axes: str) -> Geometry | None:
    """None for a file of any other origin. ``key`` is the first page of the ``series``."""
    if tiff.is_fei:
        return _fei(tiff.fei_metadata or {}, key, axes)
    if tiff.is_sem:
        return _zeiss(tiff.sem_metadata or {}, key, axes)
    if tiff.is_lsm:
        return _in_metres(axes, {axis: (tiff.lsm_metadata or {}).get(f"VoxelSize{axis}") for axis in "ZYX"})
    if tiff.is_svs:
        return _aperio(tiff.pages.first, key, series, axes)
    if (tiff.is_ndpi or tiff.is_qpi) and key.offset == tiff.pages.first.offset and key.resolutionunit == _CENTIMETRE:
        return _in_metres(axes, {axis: 0.01 / count for axis, count in zip("XY", key.resolution, strict=True) if count})
    return None


def databar_rows(tiff: Any, key: Any) -> int:
    """FEI adds a bar of text below the scan. A picture that is no higher than the scan has lost it."""
    if not tiff.is_fei:
        return 0
    header = tiff.fei_metadata or {}
    scanned, bar = header.get("Image", {}).get("ResolutionY"), header.get("PrivateFei", {}).get("DatabarHeight")
    rows = key.imagelength - scanned if isinstance(scanned, int) else bar
    return rows if isinstance(rows, int) and 0 < rows < key.imagelength and bar in (None, rows) else 0


def _in_metres(axes: str, steps: dict[str, Any]) -> Geometry:
    in_micrometres = {
        axis: float(f"{step * 1e6:.12g}") for axis, step in steps.items() if isinstance(step, int | float)
    }
    return Geometry.in_one_unit(axes, [in_micrometres.get(axis) for axis in axes], "micrometer")


def _fei(header: dict[str, Any], key: Any, axes: str) -> Geometry:
    if header.get("Image", {}).get("ResolutionX", key.imagewidth) != key.imagewidth:
        return Geometry(axes).without_size(_RESIZED)
    scans = (header.get(name, {}) for name in ("Scan", "EScan", "IScan"))
    scan: dict[str, Any] = next((scan for scan in scans if "PixelWidth" in scan), {})
    return _in_metres(axes, {"X": scan.get("PixelWidth"), "Y": scan.get("PixelHeight", scan.get("PixelWidth"))})


def _zeiss(header: dict[str, Any], key: Any, axes: str) -> Geometry:
    def length(name: str) -> float | None:
        _, value, unit = (*header.get(name, ()), None, None, None)[:3]
        of_unit = metres(unit_name(unit))
        return value * of_unit if of_unit and isinstance(value, int | float) else None

    stored = re.match(r"\s*(\d+)", str(header.get("dp_image_store", ("", ""))[1]))
    if stored and int(stored[1]) != key.imagewidth:
        return Geometry(axes).without_size(_RESIZED)
    field, on_screen = length("ap_width"), length("ap_pixel_size")
    step = length("ap_image_pixel_size") or (field and field / key.imagewidth)
    if not step and on_screen:
        step = on_screen * _ZEISS_SCREEN_WIDTH / key.imagewidth if stored else on_screen
    return _in_metres(axes, {"X": step, "Y": step})


def _aperio(base: Any, key: Any, series: Any, axes: str) -> Geometry:
    """The thumbnail shows the same field. The label and the view of the whole glass do not."""
    stated = re.search(r"\|\s*MPP\s*=\s*([0-9]*[.,]?[0-9]+)", base.description)
    if not stated or (key.offset != base.offset and getattr(series, "name", "") != "Thumbnail"):
        return Geometry(axes)
    step = float(stated[1].replace(",", ".")) * 1e-6
    return _in_metres(
        axes, {"X": step * base.imagewidth / key.imagewidth, "Y": step * base.imagelength / key.imagelength}
    )
