"""Inputs and independent references that many tests use."""

import itertools
import json
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_images"
LAKE = SAMPLES / "lake.png"


def pixels(path, mode=None):
    with Image.open(path) as image:
        return np.asarray(image.convert(mode) if mode else image)


CAMERA = pixels(SAMPLES / "camera.png")


def noise(shape, dtype=np.uint8, top=256, seed=0):
    return np.random.default_rng(seed).integers(0, top, shape).astype(dtype)


def deep_camera(seed=0):
    """The camera picture with a different value in every pixel."""
    return CAMERA + np.random.default_rng(seed).random(CAMERA.shape)


def squared_error(values, counts, cuts):
    """Within-class squared error in exact arithmetic."""
    total = Fraction(0)
    for start, stop in itertools.pairwise([0, *cuts, len(values)]):
        pairs = [(Fraction(v), Fraction(n)) for v, n in zip(values[start:stop], counts[start:stop], strict=True)]
        mean = sum(v * n for v, n in pairs) / sum(n for _, n in pairs)
        total += sum(n * (v - mean) ** 2 for v, n in pairs)
    return total


def enumerated(values, counts, levels):
    """The smallest optimal thresholds and their error, by trying every partition."""
    options = itertools.combinations(range(1, len(values)), levels)
    error, cuts = min((squared_error(values, counts, cuts), cuts) for cuts in options)
    return [values[cut - 1] for cut in cuts], error


def psnr(original, segmented, peak):
    return 10 * np.log10(peak**2 / np.mean((np.asarray(original, float) - np.asarray(segmented, float)) ** 2))


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return strict_json(self.out)

    def refused(self, status, *words):
        """One line on standard error that holds the words, and nothing else."""
        assert (self.status, self.out) == (status, ""), self.err
        assert self.err.startswith("error: ")
        assert self.err.count("\n") == 1
        assert all(word in self.err for word in words), self.err
        return True


class Optional:
    """A heavy library that only the dev extra brings. A test that reaches for it is skipped without it."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith(("_", "pytest", "is_hypothesis")):  # pytest's own look at a module's names
            raise AttributeError(attribute)
        return getattr(pytest.importorskip(self._name), attribute)
