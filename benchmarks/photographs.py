"""The pictures that the swarms are tuned on, and those kept back to report on."""

from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

from .common import SAMPLES

# Photographs and micrographs that come inside scikit-image's package.
TUNING = ("astronaut", "cell", "clock", "coins", "gravel", "moon", "page", "rocket")
HELD_OUT = (
    "brick",
    "camera",
    "chelsea",
    "coffee",
    "grass",
    "hubble_deep_field",
    "immunohistochemistry",
    "retina",
    "text",
)


def bundled(names: tuple[str, ...]) -> list[np.ndarray]:
    return [np.asarray(Image.fromarray(getattr(skimage.data, name)()).convert("L")) for name in names]


def held_out(folder: Path | None = None) -> list[np.ndarray]:
    """With the pictures in ``folder`` that Pillow can open."""
    images = bundled(HELD_OUT)
    for path in [SAMPLES / "lake.png", *sorted(folder.iterdir() if folder else ())]:
        try:
            with Image.open(path) as image:
                images.append(np.asarray(image.convert("L")))
        except OSError:
            print(f"left out {path.name}")
    return images
