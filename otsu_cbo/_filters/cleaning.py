"""Mend labels by their neighbours: outvote the doubtful, and merge away small regions."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._kernels.regions import small_regions
from .._kernels.voting import Vote, bytes_per_pixel, voted
from .._pixels.labelling import IGNORED
from .._types import Array, Floats
from .tiles import Filter, Space

_ROUNDS = 5
_NEIGHBOURS = 8
_LEAST_GROWTH = 32


@dataclass(frozen=True, eq=False)
class Evidence:
    """How a pixel's value speaks for the class above each threshold, as the logarithm of the odds.

    That is ``slopes * (value - thresholds)``. With a ``log_floor``, values count by their logarithms.
    """

    thresholds: Floats
    slopes: Floats
    log_floor: float | None = None


def outvoted(labels: Any, values: Any, space: Space, evidence: Evidence, strength: float) -> Any:
    """Mean-field rounds of a Potts model. Each neighbour adds ``strength`` to the log odds of its own class."""
    # A neighbour in a distant slice has less of a say.
    sides = [min(scale, 1) for scale in space.scales]
    reach = [_ROUNDS if side else 0 for side in sides]
    vote = Vote(evidence.thresholds, evidence.slopes, sides, strength * _NEIGHBOURS, _ROUNDS)
    function = partial(_outvote_tile, vote, evidence.log_floor)
    step = Filter("Cleaning", function, reach, np.uint8, bytes_per_pixel(space.shape, values.dtype, vote))
    return space.apply(step, labels, values)


def _outvote_tile(vote: Vote, log_floor: float | None, labels: Array, values: Array) -> Array:
    if log_floor is not None:
        values = np.log(np.maximum(values, log_floor))
    return voted(labels, values, vote, IGNORED)


def without_small_regions(labels: Any, space: Space, size: int) -> Any:
    """Regions touch by their faces. The large ones grow over those of under ``size`` pixels."""
    axes = space.axes
    growth = max(_LEAST_GROWTH, math.isqrt(size))
    # A region that reaches from a tile's edge to where it could matter has at least that many pixels.
    reach = [size + growth if axis in axes else 0 for axis in range(len(space.shape))]
    return space.apply(
        Filter("Merging small regions", partial(_merge_tile, axes, size, growth), reach, np.uint8), labels
    )


def _merge_tile(axes: list[int], size: int, growth: int, labels: Array) -> Array:
    merged = np.array(labels)
    frames = np.moveaxis(merged, axes, range(-len(axes), 0))
    for index in np.ndindex(frames.shape[: -len(axes)]) if axes else ():
        small = small_regions(frames[index], size, IGNORED)
        if small.any():
            frames[index] = _grown_over(frames[index], small, growth)
    return merged


def without_small_holes(labels: Any, space: Space, foreground: tuple[int, ...], size: int) -> Any:
    """A hole is enclosed by the foreground alone: not by the image's edge, nor by ignored pixels."""
    reach = [size + 1 if scale else 0 for scale in space.scales]
    return space.apply(
        Filter("Filling holes", partial(_fill_tile, space.axes, foreground, size), reach, np.uint8), labels
    )


def _fill_tile(axes: list[int], foreground: tuple[int, ...], size: int, labels: Array) -> Array:
    from scipy import ndimage

    filled = np.array(labels)
    frames = np.moveaxis(filled, axes, range(-len(axes), 0))
    for index in np.ndindex(frames.shape[: -len(axes)]) if axes else ():
        frame = frames[index]
        regions, _ = ndimage.label(~np.isin(frame, foreground))
        is_hole = np.bincount(regions.ravel()) < size
        is_hole[0] = False
        is_hole[regions[frame == IGNORED]] = False
        for axis in range(frame.ndim):
            is_hole[regions.take([0, -1], axis)] = False
        holes = is_hole[regions]
        if len(foreground) == 1:
            frame[holes] = foreground[0]
        else:
            frames[index] = _grown_over(frame, holes, size)
    return filled


def _grown_over(labels: Array, small: Array, rounds: int) -> Array:
    """In each round, a pixel beside settled ones takes the label that most of them have."""
    settled = np.ascontiguousarray(np.pad(labels, 1, constant_values=IGNORED))
    flat = settled.ravel()
    waiting = np.flatnonzero(np.pad(small, 1))
    own = flat.copy()
    flat[waiting] = IGNORED
    offsets = np.array([sign * stride for stride in settled.strides for sign in (-1, 1)])
    for _ in range(rounds):
        around = flat[waiting[:, None] + offsets]
        reached = (around != IGNORED).any(axis=1)
        if not reached.any():
            break
        around = around[reached]
        votes = (around[:, :, None] == around[:, None, :]).sum(axis=2, dtype=np.uint8)
        votes[around == IGNORED] = 0
        flat[waiting[reached]] = around[np.arange(len(around)), votes.argmax(axis=1)]
        waiting = waiting[~reached]
    flat[waiting] = own[waiting]
    return settled[(slice(1, -1),) * labels.ndim]
