"""Large synthetic inputs for the presets, and the few lines that a user would write in their place."""

import textwrap

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage.filters import threshold_multiotsu

from .pictures import WORDS, grains


def page(height: int = 3500, width: int = 2480) -> np.ndarray:
    """Text of 10 points at 300 dpi, lit from one side."""
    sheet = Image.new("L", (width, height), 255)
    lines = textwrap.fill(" ".join([WORDS] * (height * width // 200_000 + 1)), width // 22)
    ImageDraw.Draw(sheet).text((100, 100), lines, 70, ImageFont.load_default(42), spacing=20)
    lit = np.asarray(sheet) * np.linspace(0.55, 0.9, width)
    return np.random.default_rng(0).normal(lit, 3).clip(0, 255).astype(np.uint8)


def nuclei(side: int = 2048) -> np.ndarray:
    rng, heights = np.random.default_rng(0), np.zeros((side, side), np.float32)
    for _ in range(side**2 // 10_000):
        centre, radii = rng.integers(0, side, 2).tolist(), rng.integers(14, 24, 2).tolist()
        cv2.ellipse(heights, centre, radii, rng.uniform(0, 180), 0, 360, rng.uniform(800, 3000), -1)
    rows, columns = np.indices(heights.shape) / side
    glow = 300 + 600 * np.exp(-((rows - 0.4) ** 2 + (columns - 0.6) ** 2) * 5)
    return rng.normal(cv2.GaussianBlur(heights, (0, 0), 1.5) + glow, 40).astype(np.uint16)


def phases(side: int = 256) -> np.ndarray:
    rng = np.random.default_rng(0)
    classes = np.digitize(grains(rng, (side,) * 3, 4), [-0.8, 0.5])
    return rng.normal((10_000 + 8000 * classes) * np.linspace(0.85, 1.15, side), 1500).astype(np.uint16)


def page_in_opencv(image: np.ndarray) -> np.ndarray:
    soft = cv2.GaussianBlur(image, (0, 0), 0.7)
    flat = cv2.divide(soft, cv2.morphologyEx(soft, cv2.MORPH_CLOSE, np.ones((17, 17), np.uint8)), scale=255)
    return cv2.threshold(flat, 0, 255, cv2.THRESH_OTSU)[1]


def nuclei_in_opencv(image: np.ndarray) -> np.ndarray:
    soft = cv2.GaussianBlur(image, (0, 0), 0.7)
    flat = cv2.morphologyEx(soft, cv2.MORPH_TOPHAT, np.ones((151, 151), np.uint8))
    mask = cv2.threshold(flat, 0, 255, cv2.THRESH_OTSU)[1].astype(np.uint8)
    _, regions, statistics, _ = cv2.connectedComponentsWithStats(mask, connectivity=4)
    is_kept = statistics[:, cv2.CC_STAT_AREA] >= 10
    is_kept[0] = False
    return is_kept[regions]


def phases_in_scipy(volume: np.ndarray) -> np.ndarray:
    """As floats, for which scikit-image takes 256 bins. With a bin for each integer it would need minutes."""
    soft = ndimage.gaussian_filter(volume, 0.6, output=np.float32)
    return np.digitize(soft, threshold_multiotsu(soft, classes=3))
