"""Mean-field rounds of a Potts model, in which neighbours vote on each pixel's class."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Floats
from . import extension
from .windows import weighted_sum

# No value speaks more strongly than this for either side of a threshold.
_SUREST = 1e3
_NEGLIGIBLE = 1e-3


class Vote(NamedTuple):
    """A value's log odds for the class above each threshold are ``slopes * (value - thresholds)``.

    All neighbours together add up to ``strength``. ``sides`` has their say along each axis, beside the pixel's own 1.
    """

    thresholds: Floats
    slopes: Floats
    sides: Sequence[float]
    strength: float
    rounds: int


def bytes_per_pixel(shape: Sequence[int], dtype: np.dtype[Any], vote: Vote) -> int:
    """The compiled loop keeps two arrays for each class of a plane, and three slices for each round of a volume."""
    classes, slices = len(vote.slopes) + 1, (1, 1, *shape)[-3]
    kept_slices = 3 * (vote.rounds + 1)
    if not _compiles(dtype, vote) or 1 < slices < kept_slices / 2:
        return 24 * classes + 16
    arrays = 1 if slices >= kept_slices else 2
    return 4 * arrays * classes + 8


def _compiles(dtype: np.dtype[Any], vote: Vote) -> bool:
    """Single precision must hold the slopes, and place the thresholds without moving the odds."""
    if extension.compiled is None or dtype != np.float32 or any(vote.sides[:-3]):
        return False
    with np.errstate(all="ignore"):
        errors = (np.float32(vote.thresholds) - vote.thresholds) * np.float32(vote.slopes)
    return bool((np.abs(errors) < _NEGLIGIBLE).all())


def voted(labels: Array, values: Array, vote: Vote, void: int) -> Array:
    """Pixels labelled ``void`` stay so, and have no vote."""
    if not _compiles(values.dtype, vote):
        return _voted_in_numpy(labels, values, vote, void)
    shape, sides = (1, 1, *labels.shape)[-3:], (0, 0, *vote.sides)[-3:]
    result = np.array(labels, order="C")
    volumes = zip(result.reshape(-1, *shape), np.ascontiguousarray(values).reshape(-1, *shape), strict=True)
    lines = np.array([vote.thresholds, vote.slopes], np.float32)
    for own, greys in volumes:
        extension.compiled.vote(own, greys, lines, sides, vote.strength, vote.rounds, void, _SUREST)
    return result


def _voted_in_numpy(labels: Array, values: Array, vote: Vote, void: int) -> Array:
    counted = labels != void
    own = np.zeros((len(vote.slopes) + 1, *labels.shape), np.float32)
    for below, (threshold, slope) in enumerate(zip(vote.thresholds, vote.slopes, strict=True)):
        own[below + 1] = own[below] + np.where(counted, (slope * (values - threshold)).clip(-_SUREST, _SUREST), 0)
    beliefs = np.array([labels == label for label in range(len(own))], np.float32)
    for remaining in reversed(range(vote.rounds)):
        for axis, side in enumerate(vote.sides, start=1):
            if side:
                beliefs = weighted_sum(beliefs, np.array([side, 1, side]) / (1 + 2 * side), axis)
        odds = own + vote.strength * beliefs
        if remaining:
            beliefs = np.exp(odds - odds.max(axis=0))
            beliefs *= counted / beliefs.sum(axis=0)
    return np.where(counted, odds.argmax(axis=0), void).astype(np.uint8)
