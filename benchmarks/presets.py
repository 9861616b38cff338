"""Derive the presets' tuned numbers: python -m benchmarks.presets FOLDER

Each number is moved down and up in turn, and a move is kept if it gains a tenth of a point on the even images, until
none does. The odd images only confirm. FOLDER is laid out as benchmarks/sets.py says.
"""

import argparse
import warnings
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import otsu_cbo
from otsu_cbo._choices.preset_files import load_preset
from otsu_cbo._filters import shading, tuning

from .common import print_header, print_row
from .sets import SETS, Example, score

FACTORS = (0.8, 1.25)
LEAST_GAIN = 0.1
# Each preset's sets. Clean print is among them, as the old pages' generous outlines alone would thicken it.
JOBS = {
    "document": ("documents", "letters", "print"),
    "nuclei": ("nuclei", "fibroblasts"),
    "phases": ("sem", "sandstone"),
}
WEIGHTS = {"documents": 6, "letters": 3, "print": 1}


def clean_print() -> list[Example]:
    examples = []
    for size in (14, 16, 24, 28):
        sheet = Image.new("L", (700, 400), 255)
        text = "The quick brown fox jumps over 13 lazy dogs; twice, illicitly. " * 2
        ImageDraw.Draw(sheet).text((8, 8), "\n".join([text] * 20), 0, ImageFont.load_default(size))
        examples.append(Example(Path(f"print-{size}"), np.array(sheet), np.array(sheet) < 128))
    return examples


def numbers_of(preset: str) -> dict[str, float]:
    values = load_preset(preset).values
    own = {name: values[name] for name in ("smooth", "flatten_widths", "clean", "min_size") if name in values}
    if values["flatten"] == "shading":
        return own | asdict(tuning.SHADING)
    return asdict(tuning.TUNINGS[values["flatten"]]) | own


def scores(preset: str, numbers: dict[str, float], sets: dict[str, list[Example]]) -> dict[str, np.ndarray]:
    values = load_preset(preset).values
    options = {name: type(values[name])(value) for name, value in numbers.items() if name in values}
    inner = {name: value for name, value in numbers.items() if name not in values}
    if values["flatten"] == "shading":
        shading.SHADING = replace(tuning.SHADING, **inner)
    else:
        tuning.TUNINGS[values["flatten"]] = replace(tuning.TUNINGS[values["flatten"]], **inner)
    found = {}
    for name, examples in sets.items():
        recipe = SETS.get(name, SETS["documents"]).recipe | options | {"method": "exact"}
        found[name] = np.array([score(otsu_cbo.segment(one.image, **recipe), one.truth) for one in examples])
    return found


def overall(found: dict[str, np.ndarray]) -> float:
    return float(np.average([own.mean() for own in found.values()], weights=[WEIGHTS.get(name, 1) for name in found]))


def derive(preset: str, folder: Path) -> None:
    sets = {name: SETS[name].load(folder) if name in SETS else clean_print() for name in JOBS[preset]}
    even = {name: examples[::2] for name, examples in sets.items()}
    shipped = numbers_of(preset)
    numbers, best = dict(shipped), overall(scores(preset, shipped, even))
    gains: dict[str, list[float]] = {}
    has_moved = True
    while has_moved:
        has_moved = False
        for name in numbers:
            tried = [numbers | {name: float(f"{numbers[name] * factor:.2g}")} for factor in FACTORS]
            gains[name] = [overall(scores(preset, one, even)) - best for one in tried]
            if max(gains[name]) > LEAST_GAIN:
                numbers, best, has_moved = tried[int(np.argmax(gains[name]))], best + max(gains[name]), True

    print_header(f"`{preset}`", "Shipped", "Derived", "Gain if a fifth less", "If a quarter more")
    for name, value in numbers.items():
        print_row([name, f"{shipped[name]:.3g}", f"{value:.3g}", *(f"{gain:+.2f}" for gain in gains[name])])
    for title, chosen in (("Shipped", shipped), ("Derived", numbers)):
        found = scores(preset, chosen, sets)
        halves = [
            f"{name} {own[::2].mean():.2f}, {own[1::2].mean():.2f} ({own.min():.1f})" for name, own in found.items()
        ]
        print(f"{title}, even and odd (worst): {'; '.join(halves)}")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=JOBS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", otsu_cbo.ThresholdWarning)
    for preset in [options.only] if options.only else JOBS:
        derive(preset, options.folder)


if __name__ == "__main__":
    main()
