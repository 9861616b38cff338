"""The channels and measures of colour that may part an example's classes."""

from itertools import combinations

import numpy as np

from .._filters.colour_measures import COLOUR_MEASURES, plain_name
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._types import Array, Floats
from .examples import Lesson

Channel = int | str | None

_MOST_INDEX_BANDS, _MOST_SINGLE_BANDS = 6, 16
_PIXELS_OF_A_CLASS = 5_000
# Added to the spread within classes, as a share of it. Bands are so alike that the weights would else follow noise.
_SHRINKAGE = 1e-3


def plain_channels(raster: Raster) -> list[Channel]:
    """What can be thresholded without examples, the usual one first."""
    rule = raster.rule
    bands: list[Channel] = list(range(min(rule.channels, _MOST_SINGLE_BANDS)))
    if rule.channel is not None or rule.channels == 1:
        return [None]
    indices = [f"index:{a},{b}" for a, b in combinations(range(rule.channels), 2) if rule.channels <= _MOST_INDEX_BANDS]
    if rule.layout == "rgb":
        return [None, *bands, *COLOUR_MEASURES, *(indices if rule.channels > 3 else [])]
    return [*bands, *indices]


def fitted_channels(lesson: Lesson) -> list[Channel]:
    """Fisher's discriminant of the bands, of their logarithms, and of their ratios, which ignore the brightness."""
    rule = lesson.examples[0].raster.rule
    if rule.channel is not None:
        return []
    classes = _band_values(lesson)
    if any(len(values) < 2 for values in classes):
        return []
    is_positive = all(np.percentile(values, 1) > 0 for values in classes)
    if rule.channels == 1:
        # Class numbers run from dark to bright, so a truth that has them the other way needs the image turned over.
        is_reversed = lesson.classes > 2 and classes[0].mean() > classes[-1].mean()
        sign = "-" if is_reversed else ""
        return [*(["mix:-1"] if is_reversed else []), *([f"log-mix:{sign}1"] if is_positive else [])]

    found = {"mix": [_discriminant(classes)], "log-mix": []}
    if is_positive:
        least = min(values[values > 0].min() for values in classes)
        logs = [np.log(np.maximum(values, least)) for values in classes]
        ratios = _rounded(_discriminant([values[:, 1:] - values[:, :1] for values in logs]))
        found["log-mix"] = [_discriminant(logs), np.array([-ratios.sum(), *ratios])]
    return [
        plain_name(f"{formula}:{','.join(f'{weight:.2f}' for weight in weights + 0.0)}")
        for formula, mixes in found.items()
        for weights in mixes
        if np.abs(weights).max() > 0.5
    ]


def _band_values(lesson: Lesson) -> list[Floats]:
    """For each class, rows of its pixels' bands, with about as many from each example."""
    rows: list[list[Array]] = [[] for _ in range(lesson.classes)]
    for example in lesson.examples:
        greys = [example.raster.with_channel(band).grey() for band in range(example.raster.rule.channels)]
        bands = np.stack([grey for grey, _ in greys], axis=-1)
        truth = example.truth.copy()
        for _, valid in greys:
            if valid is not None:
                truth[~valid] = IGNORED
        for number, own in enumerate(rows):
            values = bands[truth == number]
            own.append(values[:: len(values) // _PIXELS_OF_A_CLASS + 1].astype(float))
    return [np.concatenate(own) for own in rows]


def _discriminant(classes: list[Floats]) -> Floats:
    """The weights that part the classes' means most for their spread, the greatest being 1 and later classes higher."""
    from scipy.linalg import eigh

    means = np.array([values.mean(axis=0) for values in classes])
    within = sum(np.atleast_2d(np.cov(values.T)) for values in classes)
    unit = np.trace(within) or np.abs(means).max() ** 2 or 1
    within = within / unit + _SHRINKAGE * np.eye(means.shape[1]) / means.shape[1]
    weights = eigh(np.atleast_2d(np.cov(means.T)) / unit, within)[1][:, -1]
    weights = weights if (means[-1] - means[0]) @ weights >= 0 else -weights
    return np.asarray(weights / np.abs(weights).max())


def _rounded(weights: Floats) -> Floats:
    """Before the last weight is made to cancel the others, so that it still does in the file."""
    return np.asarray(weights.round(2))
