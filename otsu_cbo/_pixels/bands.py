"""Which band to threshold, and what to make of one that is marked as alpha."""

from dataclasses import replace

import numpy as np

from .._errors import InputError, check_whole
from .grey import GreyRule, full_alpha
from .raster import Raster

TRANSPARENCIES = ("ignore", "white", "opaque")
_SAMPLE_SIDE = 256


def rule_for_bands(count: int) -> GreyRule:
    """With no metadata, 3 bands are RGB and 4 are RGBA."""
    if count in (3, 4):
        return GreyRule(3, "rgb", alpha=count == 4)
    return GreyRule(count, "grey" if count == 1 else "channels")


def with_transparency(raster: Raster, transparency: str | None, channel: int | None, doubtful: bool) -> Raster:
    """``doubtful`` is for sources where a fourth band becomes alpha without anyone having said so."""
    rule = raster.rule
    if not rule.bands or raster.samples.shape[-1] == rule.bands:
        return raster
    as_band = replace(raster, rule=replace(rule, bands=rule.bands + 1, alpha=False))
    if channel == rule.bands:
        return as_band
    if not rule.alpha or transparency == "ignore":
        return raster
    if transparency == "white":
        return replace(raster, rule=replace(rule, alpha=False, white=raster.declared_range or full_alpha(raster.dtype)))
    is_data = doubtful and _alpha_looks_like_data(raster)
    if transparency == "opaque":
        return as_band if is_data else replace(raster, rule=replace(rule, alpha=False))
    note = (
        "the last band is taken for alpha, so its zeros are left out, but it looks like a measurement; if it is one, "
        f"give --transparency opaque, or --channel {rule.bands} to threshold it (if not, --transparency ignore)"
    )
    return raster.noting(note) if is_data else raster


def _alpha_looks_like_data(raster: Raster) -> bool:
    """Real alpha is fully opaque over much of what it shows."""
    alpha = raster.part(raster.thumbnail_index(_SAMPLE_SIDE)).gathered().samples[..., -1]
    shown = alpha[alpha != 0]
    return len(np.unique(shown)) > 16 and (shown == full_alpha(alpha.dtype)).mean() < 0.05


def with_chosen_channel(raster: Raster, channel: int | None) -> Raster:
    """Pick a channel, or make sure that none needs picking."""
    count = raster.rule.channels
    if channel is not None:
        check_whole("channel", channel, 0)
        if channel >= count:
            remedy = (
                f"choose from 0 to {count - 1}" if count > 1 else "leave it out; plain pages are slices (--per-slice)"
            )
            raise InputError(f"there is no channel {channel}: the image has {count}; {remedy}")
    elif raster.rule.layout == "channels":
        raise InputError(
            f"the image has {count} channels that are not RGB; choose one with --channel K (0 to {count - 1}) or take "
            "each alone with --per-channel (in Python, channel=K or segment_each)"
        )
    return raster.with_channel(channel)


def with_mixed_bands(raster: Raster, bands: tuple[int, ...]) -> Raster:
    """A pixel counts only if all these have a value there. Unless the image is RGB, the first stands for its grey."""
    rule = raster.rule
    if rule.bands and max(bands) == rule.bands < raster.samples.shape[-1]:  # the fourth band is no alpha, then
        rule = replace(rule, bands=rule.bands + 1, alpha=False)
    if max(bands) >= rule.channels:
        raise InputError(
            f"the channel is made of bands up to number {max(bands)}, and the image has {rule.channels}; count from 0"
        )
    return replace(raster, rule=replace(rule, channel=None if rule.layout == "rgb" else bands[0], needed=bands))
