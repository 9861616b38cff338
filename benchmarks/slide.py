"""Tissue area on a whole slide of 1.5 billion pixels in JPEG tiles: python -m benchmarks.slide"""

import json
import math
import tempfile
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile

from .common import COMMAND, describe_machine, duration, print_header, print_row, run_measured

HEIGHT, WIDTH, TILE, MICROMETRES = 32_768, 45_056, 256, 0.25
# The tissue is a rectangle of whole tiles at every level.
TISSUE_ROWS, TISSUE_COLUMNS = range(8192, 24_576), range(8192, 32_768)
STEPS = (1, 4, 16)


def write_slide(path: Path) -> None:
    """As Aperio lays it out: the full level, a thumbnail, and the smaller levels."""
    rng = np.random.default_rng(0)
    glass, tissue = (
        imagecodecs.jpeg_encode(rng.normal(colour, spread, (TILE, TILE, 3)).clip(0, 255).astype(np.uint8), level=70)
        for colour, spread in (((240, 240, 240), 2), ((170, 90, 160), 15))
    )
    options = {"photometric": "rgb", "metadata": None, "description": f"Aperio Image Library|MPP = {MICROMETRES}"}
    with tifffile.TiffWriter(path, bigtiff=True) as tiff:
        for step in STEPS:
            corners = np.indices((HEIGHT // step // TILE, WIDTH // step // TILE)).reshape(2, -1).T * TILE * step
            tiles = (tissue if y in TISSUE_ROWS and x in TISSUE_COLUMNS else glass for y, x in corners.tolist())
            shape = (HEIGHT // step, WIDTH // step, 3)
            tiff.write(tiles, shape=shape, dtype=np.uint8, tile=(TILE, TILE), compression="jpeg", **options)
            if step == 1:
                tiff.write(np.full((HEIGHT // 64, WIDTH // 64, 3), 240, np.uint8), **options)


def main() -> None:
    describe_machine("tifffile", "imagecodecs")
    true_area = len(TISSUE_ROWS) * len(TISSUE_COLUMNS) * MICROMETRES**2
    print_header("Options", "Pixels", "Time", "Peak memory", "Error of the area")
    with tempfile.TemporaryDirectory() as scratch:
        write_slide(Path(scratch, "slide.svs"))
        for options in ("--resolution 2", "--resolution 1", "--max-pixels 2000000000"):
            command = [*COMMAND, "segment", "slide.svs", "--classes", 2, "--json", *options.split()]
            usage = run_measured(command, Path(scratch))
            result = json.loads(usage.output)
            error = result["measurements"][0]["size"] / true_area - 1
            pixels = f"{math.prod(result['shape']):,}"
            print_row([options, pixels, duration(usage.seconds), f"{usage.megabytes:.0f} MB", f"{error:.3%}"])


if __name__ == "__main__":
    main()
