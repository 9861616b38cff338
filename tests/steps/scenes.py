"""Synthetic images whose true classes are known."""

import numpy as np
from scipy import ndimage


def blobs(shape, classes, grain=4, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), grain)
    return np.digitize(field, np.quantile(field, np.arange(1, classes) / classes)).astype(np.uint8)


def phases(shape, classes=3, noise=250, shading=0.25, grain=4):
    truth = blobs(shape, classes, grain)
    gain = 1 + shading * np.linspace(-1, 1, shape[-1])
    return np.random.default_rng(1).normal((1000 + 700.0 * truth) * gain, noise).clip(0).astype(np.uint16), truth


def page(scale=1):
    """Strokes on paper that is lit from one side, and where the ink is."""
    ink = np.zeros((160, 240), bool)
    for offset in range(3):
        ink[20 + offset : 140 : 24, 15:225] = True
        ink[12:148, 30 + offset : 220 : 37] = True
    ink = ink.repeat(scale, 0).repeat(scale, 1)
    light = np.linspace(70, 240, ink.shape[1])
    return np.random.default_rng(2).normal(light * np.where(ink, 0.4, 1), 2).clip(0, 255).astype(np.uint8), ink


def cells():
    """Discs from faint to bright on a sloping glow."""
    rows, columns = np.ogrid[:200, :260]
    heights = np.zeros((200, 260))
    for number, (row, column) in enumerate(np.ndindex(4, 5)):
        heights[np.hypot(rows - 25 - 50 * row, columns - 30 - 50 * column) < 11] = 300 + 50 * (number * 7 % 20)
    image = ndimage.gaussian_filter(heights, 1) + 200 + 3 * columns
    return np.random.default_rng(3).normal(image, 15).astype(np.uint16), heights > 0
