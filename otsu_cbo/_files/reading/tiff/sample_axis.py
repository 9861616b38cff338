"""Slices and channels that tifffile stored as the colours of one picture, because there were three or four."""

from dataclasses import replace
from typing import Any

from ...._pixels.arrays import ChannelAxis
from ...._pixels.geometry import Geometry
from ...._pixels.grey import GreyRule
from ...._pixels.lazy_array import moved_axis
from ...._pixels.raster import Raster
from .samples import by_tifffile

_SEPARATE, _RGB = 2, 2
_UNDECIDED = (
    "the {} planes are taken for colour, as their tags say, but tifffile tags slices so too; if they are slices, give "
    "--channel-axis none (if not, --channel-axis 0)"
)


def sample_axis(tiff: Any, key: Any, channel_axis: ChannelAxis) -> tuple[str, tuple[str, ...]]:
    """The letter of the axis that a page's samples run along, S for what the tags say, and a warning if in doubt."""
    if key.samplesperpixel == 1:
        return "S", ()
    planar, described = key.planarconfig == _SEPARATE, (tiff.shaped_metadata or [{}])[0]
    axes = str(described.get("axes", "")).upper()
    if len(axes) == len(described.get("shape", ())) >= 3 and "S" not in axes:
        letter = axes[-3 if planar else -1]
        # Many programs call a photograph's colours C.
        return "S" if letter == "C" and not planar and key.dtype == "uint8" else letter, ()
    if planar and channel_axis is None:
        return "Q", ()
    guessed = not axes and not tiff.is_ome and not key.is_geotiff and by_tifffile(tiff, key)
    in_doubt = planar and guessed and key.photometric == _RGB and channel_axis == "auto"
    return "S", (_UNDECIDED.format(key.samplesperpixel),) * in_doubt


def unfolded(raster: Raster, key: Any, axes: str, letter: str) -> tuple[Raster, str]:
    """The bands as an axis of the grey image, in the place that they had when written, and its leading axes."""
    raster = replace(raster, rule=GreyRule(nodata=raster.rule.nodata), geometry=Geometry(), calibrations=())
    planar = key.planarconfig == _SEPARATE
    samples, rule = moved_axis(raster.samples, -1, -3) if planar else raster.samples, raster.rule
    if "C" in axes:
        samples = moved_axis(samples, axes.index("C"), -1)
        rule = replace(rule, bands=samples.shape[-1], layout="channels")
    return replace(raster, samples=samples, rule=rule), axes.replace("C", "", 1) + (letter if planar else "Q")
