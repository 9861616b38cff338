"""Prove where each of Otsu's thresholds cannot lie, so that the exact solver skips most of a deep histogram.

Moving a block of bins' weight onto its two end values, with the mean kept, can only raise the between-class
variance. So a histogram with two bins a block gives an upper bound for every partition that has threshold j in block
b, and its block boundaries alone give a real partition, a lower bound. Blocks whose upper bound is below the lower
bound are out. The survivors are split into finer blocks, round after round.
"""

import numpy as np

from .._types import Flags, Floats, Indices

SMALL_WINDOW = 2048
# With more thresholds, blocks fine enough to rule anything out cost more than they save.
_MOST_LEVELS = 20


def narrowed_windows(
    weights: Floats, moments: Floats, offsets: Floats, low: Indices, high: Indices, margin: float
) -> tuple[Indices, Indices]:
    """Shrink the windows ``low`` to ``high``. ``weights`` and ``moments`` are prefix sums over bins at ``offsets``."""
    levels = len(low)
    blocks = max(48, 8 * levels)
    order = np.arange(levels)
    previous_step = len(weights)
    while levels <= _MOST_LEVELS and (widest := int((high - low).max())) > SMALL_WINDOW:
        step = -(-widest // blocks)
        if step > 0.7 * previous_step:
            break
        previous_step = step
        # One grid for all thresholds keeps the coarse bins in order, which the bound needs.
        boundaries = np.minimum((low[:, None] // step + np.arange(widest // step + 3)) * step, len(offsets))
        possible = _possible_blocks(*_coarse_sums(weights, moments, offsets, boundaries), margin)
        low = np.maximum(low, boundaries[order, possible.argmax(axis=1)])
        high = np.minimum(high, boundaries[order, possible.shape[1] - possible[:, ::-1].argmax(axis=1)])
        low = np.maximum.accumulate(low - order) + order
        high = np.minimum.accumulate((high - order)[::-1])[::-1] + order
    return low, high


def _coarse_sums(weights: Floats, moments: Floats, offsets: Floats, boundaries: Indices) -> tuple[Floats, Floats]:
    """Prefix sums at each boundary (even columns) and after the weight moved to each block's first value (odd)."""
    first = offsets[np.minimum(boundaries[:, :-1], len(offsets) - 1)]
    last = offsets[boundaries[:, 1:] - 1]
    coarse = np.empty((2, len(boundaries), 2 * boundaries.shape[1] - 1))
    coarse[0, :, ::2], coarse[1, :, ::2] = weights[boundaries], moments[boundaries]
    weight, moment = np.diff(coarse[:, :, ::2], axis=2)
    at_first = np.divide(weight * last - moment, last - first, out=np.zeros_like(weight), where=last > first)
    at_first = at_first.clip(0, weight)
    coarse[0, :, 1::2] = coarse[0, :, :-1:2] + at_first
    coarse[1, :, 1::2] = coarse[1, :, :-1:2] + at_first * first
    total = np.array([weights[-1], moments[-1]])
    return coarse, total


def _gain(sums: Floats) -> Floats:
    """Weight times squared mean; 0 for an empty class and minus infinity for a reversed one."""
    weight, moment = sums
    with np.errstate(all="ignore"):
        gain = moment * moment / weight
    np.copyto(gain, 0, where=weight == 0)
    np.copyto(gain, -np.inf, where=weight < 0)
    return np.asarray(gain)


def _possible_blocks(coarse: Floats, total: Floats, margin: float) -> Flags:
    levels = coarse.shape[1]
    links = [_gain(coarse[:, j + 1, None, :] - coarse[:, j, :, None]) for j in range(levels - 1)]
    before, after = np.empty((2, levels, coarse.shape[2]))
    before[0], after[-1] = _gain(coarse[:, 0]), _gain(total[:, None] - coarse[:, -1])
    real = before[0, ::2]
    for j, link in enumerate(links):
        before[j + 1] = (before[j, :, None] + link).max(axis=0)
        after[-2 - j] = (links[-1 - j] + after[-1 - j]).max(axis=1)
        real = (real[:, None] + link[::2, ::2]).max(axis=0)
    possible = before + after >= (real + after[-1, ::2]).max() - margin
    return np.asarray(possible[:, :-1:2] | possible[:, 1::2] | possible[:, 2::2])
