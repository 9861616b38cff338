"""Synthetic images whose true classes are known."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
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


def dice(found, true):
    return 2 * (found & true).sum() / (found.sum() + true.sum())


def scattered_discs(radii, shape=(400, 400), seed=0, gap=3):
    """Numbered from 1, in the order given. One that finds no room is left out."""
    rng, numbers, placed = np.random.default_rng(seed), np.zeros(shape, int), np.empty((0, 3))
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    for radius in radii:
        centres = rng.uniform(radius, np.array(shape) - radius, (200, 2))
        distances = np.linalg.norm(centres[:, None] - placed[:, :2], axis=2)
        free = centres[(distances > placed[:, 2] + radius + gap).all(axis=1)]
        if len(free):
            placed = np.vstack([placed, [*free[0], radius]])
            numbers[np.hypot(rows - free[0, 0], columns - free[0, 1]) < radius] = len(placed)
    return numbers


def noisy(image, sigma, seed=0):
    return np.random.default_rng(seed).normal(image, sigma)


def vignette(shape, darkening):
    """A gain of 1 in the middle, and so much less in the corners."""
    rows, columns = np.meshgrid(*(np.linspace(-1, 1, length) for length in shape), indexing="ij")
    return 1 - darkening * (rows**2 + columns**2) / 2


def printed(size, shape=(400, 600), top=10, bold=0, lines=None, antialiased=False):
    """How much of each pixel is ink, for lines of text of this size in pixels."""
    sheet = Image.new("L", shape[::-1])
    pen = ImageDraw.Draw(sheet)
    pen.fontmode = "L" if antialiased else "1"
    words = "Thresholds part ink from paper, in 19 illicit ways; " * 9
    for number, row in enumerate(range(top, shape[0] - size - 10, size * 3 // 2)[:lines]):
        pen.text((15, row), words[number * 7 :], 255, ImageFont.load_default(size), stroke_width=bold)
    return np.asarray(sheet) / 255 * (np.arange(shape[1]) < shape[1] - 15)


def unequal_phases(shares, noise, shading=0.0, shape=(200, 200), seed=0):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.normal(size=shape), 4)
    truth = np.digitize(field, np.quantile(field, np.cumsum(shares)[:-1]))
    return rng.normal((1000 + 700 * truth) * (1 + shading * np.linspace(-1, 1, shape[-1])), noise), truth
