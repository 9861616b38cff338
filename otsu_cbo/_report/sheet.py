"""Pictures side by side, each with a caption."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .._errors import OptionError
from .._files.writing.saving import Writer
from .._text import printable
from .._types import Array

FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_WIDTH, _CAPTION_HEIGHT = 3.2, 0.6
_CAPTION_LETTERS = 44


class Tile(NamedTuple):
    """``picture`` is 8-bit RGB."""

    caption: Sequence[str]
    picture: Array


def check_figure_name(path: Path) -> None:
    if path.suffix.lower() not in FIGURE_SUFFIXES:
        raise OptionError(f"cannot tell a format from the name {path}; end it in one of {', '.join(FIGURE_SUFFIXES)}")


def sheet_writer(title: str, tiles: Sequence[Tile], columns: int, path: Path) -> Writer:
    from .figures import figure_writer, new_figure

    check_figure_name(path)
    rows = math.ceil(len(tiles) / columns)
    aspect = min(max(max(tile.picture.shape[0] / tile.picture.shape[1] for tile in tiles), 0.2), 1.6)
    figure = new_figure(title, _WIDTH * columns, (_WIDTH * aspect + _CAPTION_HEIGHT) * rows + 0.4)
    for number, tile in enumerate(tiles, start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.imshow(tile.picture, interpolation="antialiased")
        axes.set_axis_off()
        lines = (textwrap.fill(printable(line), _CAPTION_LETTERS, break_on_hyphens=False) for line in tile.caption)
        axes.set_title("\n".join(lines), fontsize=8.5, parse_math=False)
    return figure_writer(figure, path)
