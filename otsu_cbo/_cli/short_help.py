"""What -h shows: an example and the options that most people need, on one screen."""

from typing import NamedTuple


class ShortHelp(NamedTuple):
    """``options`` has each one as it is typed, and what it does."""

    usage: str
    purpose: str
    examples: tuple[str, ...]
    options: dict[str, str]

    def lines(self, command: str) -> list[str]:
        width = max(map(len, self.options))
        return [
            f"Usage: otsu-cbo {command} {self.usage} [OPTIONS]",
            self.purpose,
            "",
            "Examples:" if len(self.examples) > 1 else "Example:",
            *(f"  otsu-cbo {command} {example}" for example in self.examples),
            "",
            *(f"  {typed:<{width}}  {text}" for typed, text in self.options.items()),
            "",
            f"otsu-cbo {command} --help shows all options.",
        ]


_JOB = {
    "--preset NAME|FILE": "document, nuclei, phases, or a file from otsu-cbo fit",
    "--classes N": "How many classes, or auto",
    "--levels N": "Or how many thresholds, which is one less (default 5)",
    "--channel K": "One channel, from 0, or a measure such as dab",
    "--mask FILE": "Use only the pixels that are non-zero in this image",
    "--foreground LIST": "The classes that a mask has white (default: brightest)",
}
_SIZES = {"--spacing STEP": "The size of a pixel, with --unit um, mm, ..."}
_STUDY = {
    "--methods LIST": "Of cbo, pso, uniform, exact and your module:function",
    "--runs R": "Runs of each search, for a comparison",
}

SHORT_HELP = {
    "segment": ShortHelp(
        "IMAGE",
        "Threshold one image, print its classes, and write a mask or labels.",
        ("page.png --preset document --binary mask.png", "cells.tif --preset nuclei --split --object-table cells.csv"),
        {
            **_JOB,
            **_SIZES,
            "--split": "Count objects, and part those that touch",
            "--binary FILE": "Write the mask",
            "--labels FILE": "Write each pixel's class number",
            "--output FILE": "Write each class in its mean grey (also -o)",
            "--plot FILE": "Draw the original, the classes and the histogram",
            "--json": "Print JSON in place of the text",
        },
    ),
    "batch": ShortHelp(
        "IMAGES...",
        "Threshold many images; write tables and a page to look through.",
        ("cells --preset nuclei --methods cbo --split --binary", "photos --levels 3,5 --runs 30"),
        {
            **_JOB,
            **_SIZES,
            "--split": "Count objects, and part those that touch",
            "--binary": "Write a mask for each image",
            **_STUDY,
            "--out-dir DIR": "Where to write (also -o; default outputs)",
            "--resume": "Skip the images that are finished",
        },
    ),
    "try": ShortHelp(
        "IMAGE",
        "Draw the likely presets, criteria and measures of colour on one sheet.",
        ("slide.png -o sheet.png",),
        {
            "--classes N": "How many classes (default 2)",
            "--truth FILE": "Rank the pictures against this mask",
            "--channel K": "One channel, from 0, or a measure such as dab",
            "--output SHEET": "The picture to write (also -o)",
        },
    ),
    "fit": ShortHelp(
        "IMAGES...",
        "Find a preset from a few images with masks, class labels or strokes.",
        ("examples --truth masks -o cells.toml --plot fit.png",),
        {
            "--truth MASKS": "A folder with each image's mask, under the image's name",
            "--unlabelled V": "The truth's value for pixels that nobody marked",
            "--output FILE": "The preset file to write (also -o)",
            "--plot FILE": "Draw the examples beside their truth and results",
            "--seed S": "Another seed gives another search",
        },
    ),
    "compare": ShortHelp(
        "IMAGE",
        "Run every method on one image, print their scores, and draw them.",
        ("lake.png --levels 2,3,5 --runs 30",),
        {
            "--levels LIST": "Numbers of thresholds, such as 5, 2,3,5 or 2-8",
            **_STUDY,
            "--budget N": "The evaluations that each search gets",
            "--no-polish": "Leave out the local search that follows each",
            "--criterion NAME": "otsu, kapur, tsallis, valley and more",
            "--fsim": "Work out FSIM beside PSNR and SSIM",
            "--out-dir DIR": "Where to write (also -o; default outputs)",
            "--json": "Print JSON in place of the text",
        },
    ),
}
