"""Make the manual's synthetic examples and its pictures of them: python -m benchmarks.pictures"""

import shlex
import subprocess
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from .common import COMMAND, SAMPLES

DOCS = SAMPLES.parent / "docs"
RECIPES = {
    "page.png": "--preset document",
    "nuclei.tif": "--preset nuclei --split",
    "rock.tif": "--preset phases --classes 3",
    "radar.tif": "--log --despeckle 5 --classes 2 --min-size 50",
}
WORDS = (
    "A page that is lit from one side has no single grey value that parts ink from paper: the paper on the left is "
    "darker than the ink on the right. Once the light is evened out, one threshold serves the whole sheet, and the "
    "search can say how good it is."
)


def grains(rng: np.random.Generator, shape: tuple[int, ...], sigma: float | tuple[float, ...]) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.normal(size=shape), sigma)
    return field / field.std()


def make_examples(folder: Path) -> None:
    rng, (rows, columns) = np.random.default_rng(0), np.indices((300, 400))
    sheet = Image.new("L", (400, 300), 255)
    ImageDraw.Draw(sheet).text((18, 22), textwrap.fill(WORDS, 36), 90, ImageFont.load_default(21), spacing=11)
    page = np.asarray(sheet) * (0.25 + 0.7 * columns / 400) * (1 + 0.04 * grains(rng, rows.shape, 25))
    Image.fromarray(rng.normal(page, 2.5).clip(0, 255).astype(np.uint8)).save(folder / "page.png")

    heights = np.zeros(rows.shape)
    for row, column in np.ndindex(5, 7):
        y, x = 30 + 60 * row + rng.uniform(-13, 13), 30 + 57 * column + rng.uniform(-13, 13)
        heights[np.hypot((rows - y) / rng.uniform(9, 15), (columns - x) / rng.uniform(9, 15)) < 1] = rng.uniform(
            45, 130
        )
    glow = 15 + 90 * np.exp(-((rows - 110) ** 2 + (columns - 280) ** 2) / 2e4)
    nuclei = rng.normal(ndimage.gaussian_filter(heights, 1.2) + glow, 3).clip(0, 255).astype(np.uint8)
    write_calibrated(folder / "nuclei.tif", nuclei, 0.65, {})

    phases = np.digitize(grains(rng, (8, 150, 200), 4), [-0.9, 0.7])
    rock = rng.normal((50 + 60.0 * phases) * np.linspace(0.75, 1.25, 200), 18).clip(0, 255).astype(np.uint8)
    write_calibrated(folder / "rock.tif", rock, 5, {"axes": "ZYX", "spacing": 5})

    river = np.abs(rows - 150 - 60 * np.sin(columns / 55)) < 16 + 6 * grains(rng, rows.shape, 9)
    land = 0.15 * np.exp(0.45 * grains(rng, rows.shape, 7))
    radar = np.where(river | (grains(rng, rows.shape, 16) > 1.7), 0.006, land) * rng.gamma(3, 1 / 3, rows.shape)
    # Pixels of 10 m in UTM zone 32 north.
    place = [(33550, "d", 3, (10, 10, 0)), (33922, "d", 6, (0, 0, 0, 500_000, 5_000_000, 0))]
    place.append((34735, "H", 12, (1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32632)))
    coarse = radar.astype(np.float16).astype(np.float32)  # which compresses well
    tifffile.imwrite(folder / "radar.tif", coarse, compression="zlib", extratags=place, metadata=None)


def write_calibrated(path: Path, image: np.ndarray, micrometres: float, metadata: dict[str, object]) -> None:
    resolution = (1 / micrometres,) * 2
    tifffile.imwrite(path, image, imagej=True, resolution=resolution, metadata={"unit": "um"} | metadata)


def main() -> None:
    make_examples(DOCS / "examples")
    jobs = Image.new("RGB", (4 * 308 - 8, 2 * 233 - 8), "white")
    with tempfile.TemporaryDirectory() as scratch:
        for number, (name, options) in enumerate(RECIPES.items()):
            source, plot = DOCS / "examples" / name, Path(scratch, "plot.png")
            subprocess.run(
                [*COMMAND, "segment", source, *shlex.split(options), "--plot", plot, "--labels", "labels.tif"],
                cwd=scratch,
                check=True,
            )
            with Image.open(plot) as figure:
                figure.convert("RGB").resize((1600, figure.height * 1600 // figure.width)).save(
                    DOCS / "images" / f"{source.stem}.jpg", quality=85
                )
            image = np.asarray(Image.open(source)) if name.endswith("png") else tifffile.imread(source)
            labels = tifffile.imread(Path(scratch, "labels.tif"))
            for row, plane in enumerate(
                array[len(array) // 2] if array.ndim == 3 else array for array in (image, labels)
            ):
                shades = np.interp(plane, (0, np.percentile(plane, 99.5)), (0, 255)).astype(np.uint8)
                jobs.paste(
                    Image.fromarray(shades).resize((300, 225), Image.Resampling.LANCZOS), (308 * number, 233 * row)
                )
    jobs.save(DOCS / "images" / "jobs.jpg", quality=85)


if __name__ == "__main__":
    main()
