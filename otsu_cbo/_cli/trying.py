"""otsu-cbo try."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from .._choices import table
from .._choices.choices import Choices
from .._files.reading.formats import stem_of
from .._files.writing.saving import check_targets, save_all
from .._report.sheet import Tile, check_figure_name, sheet_writer
from .._report.terminal import table as aligned
from .._report.text import fixed, options_text, share
from .._steps.table import ChannelKeyword
from .console import complain, say, say_replaced
from .options import PIXELS, SCORES, ImageArgument, valued, with_options

if TYPE_CHECKING:
    from .._fitting.trying import Attempt

_COLUMNS = 4


@with_options(
    {
        None: [table.ClassesKeyword, table.LevelsKeyword],
        SCORES: [table.TruthKeywords],
        PIXELS: [ChannelKeyword, table.PixelKeywords],
    }
)
def trying(
    image: ImageArgument,
    *,
    choices: Choices,
    output: Annotated[
        Path | None, valued("SHEET", "The picture to write. The default is outputs/NAME_try.png.", "--output", "-o")
    ] = None,
) -> None:
    """Draw the presets, criteria and measures of colour side by side, in two classes unless you ask for more."""
    from .._fitting.trying import try_choices
    from .._pipeline.thumbnails import classes_over, original

    output = output or Path("outputs") / f"{stem_of(image)}_try.png"
    check_figure_name(output)
    check_targets([output], [image])
    choices = choices if choices.fixes_levels else choices.beside(classes=2)
    tried = try_choices(image, choices)

    complain("warning", tried.notes)

    classes = len(tried.attempts[0].shares)
    tiles = [Tile(["Original", tried.place], original(tried.raster))]
    for number, attempt in enumerate(tried.attempts, start=1):
        score = "" if attempt.dice is None else f"; Dice {attempt.dice:.3f}"
        caption = [f"{number}.  {_kept_together(_options(attempt, classes))}", _shares(attempt) + score]
        tiles.append(Tile(caption, classes_over(tried.raster, attempt.labels, classes - 1)))
    say_replaced(save_all({output: sheet_writer(image.name, tiles, _COLUMNS, output)}, tried.files))

    rows = [
        [
            str(number),
            _options(one, classes),
            _shares(one),
            fixed(one.dice, 3),
            "; ".join(map(options_text, one.alike)) or "-",
        ]
        for number, one in enumerate(tried.attempts, start=1)
    ]
    lines = aligned([["", "options", "shares, dark to bright", "Dice", "the same with"], *rows], left=(1, 2, 4))
    say([", ".join(filter(None, (str(image), tried.place))), *lines, "", f"Wrote {output}"])


def _options(attempt: "Attempt", classes: int) -> str:
    """A preset has two classes of its own accord."""
    is_implied = classes == 2 and "preset" in attempt.options
    return options_text(attempt.options | ({} if is_implied else {"classes": classes}))


def _kept_together(options: str) -> str:
    """A line must not break between a flag and its value."""
    return re.sub(" (?!--)", "\N{NO-BREAK SPACE}", options)


def _shares(attempt: "Attempt") -> str:
    return " / ".join(map(share, attempt.shares))
