"""Pictures of an image and its histogram, drawn without pyplot so that no window or global state is involved."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .._files.writing.saving import Writer
from .._pipeline.preview import Bars, Preview
from .._pixels.colours import display_palette, object_colours
from .._pixels.labelling import IGNORED
from .._text import printable
from .._types import Array, Floats
from .methods import looks_of, method_title
from .text import counted, fixed, levels_and_classes, share

_BAR_COLOUR, _IGNORED_COLOUR = (195, 200, 208), (243, 201, 230)
_MOST_LEGEND_CLASSES, _MOST_MARKERS = 12, 100


def figure_writer(figure: Figure, path: Path) -> Writer:
    def write(file: IO[bytes]) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)

    return write


def overview(name: str, views: Sequence[tuple[str, Preview]], with_psnr: bool) -> Figure:
    """A row for each label and preview: the original, any prepared image, the classes, any objects, the histogram."""
    first = views[0][1]
    columns = 3 + (first.prepared is not None) + (first.objects is not None)
    figure = new_figure(name, 4.33 * columns, _picture_height(first, 4.2) * len(views) + 0.9)
    for row, (label, preview) in zip(figure.subplots(len(views), columns, squeeze=False), views, strict=True):
        result, colours, places = preview.result, display_palette(preview.result.levels), iter(row)
        _show(next(places), preview.original, preview, ", ".join(filter(None, ("Original", label, preview.place))))
        if preview.prepared is not None:
            _show(next(places), preview.prepared, preview, "Prepared")
        classes = next(places)
        _show(classes, colours[preview.labels], preview, _scored_title(preview) if with_psnr else "Classes")
        _shares_legend(classes, preview, colours)
        if preview.objects is not None:
            _show(next(places), object_colours(preview.objects), preview, counted(preview.object_count, "object"))
        positions = preview.bars.positions(result.thresholds)
        _bars(row[-1], preview.bars, colours, positions)
        _label_thresholds(row[-1], positions, result.thresholds)
        row[-1].set_title(levels_and_classes(result.levels))
    return figure


def profile(name: str, rows: Sequence[dict[str, Any]]) -> Figure:
    """A line for each class, along the slices or time points."""
    figure = new_figure(name, 8, 4.5)
    axes, levels = figure.subplots(), rows[-1]["class"]
    for number, colour in enumerate(display_palette(levels)[: levels + 1]):
        own = rows[number :: levels + 1]
        shares = 100 * np.array([row["share"] for row in own], float)
        # Darkened, as the palette's yellow would not show on white.
        style: dict[str, Any] = {"color": colour / 255 * 0.85, "marker": "." if len(own) <= _MOST_MARKERS else ""}
        axes.plot([row["position"] for row in own], shares, label=f"class {number}", **style)
    along, unit = next(iter(rows[0])), rows[0]["position_unit"]
    axes.set_xlabel(f"position of the {along} ({printable(unit)})" if unit else along, parse_math=False)
    axes.set_ylabel("share of the counted pixels (%)")
    axes.set_ylim(bottom=-1)
    axes.grid(alpha=0.25)
    if levels < _MOST_LEGEND_CLASSES:
        figure.legend(loc="outside right center", frameon=False)
    return figure


def panel(name: str, previews: Sequence[Preview]) -> Figure:
    first = previews[0]
    title = f"{name}, {levels_and_classes(first.result.levels)}"
    figure = new_figure(title, 3.2 * (len(previews) + 1), _picture_height(first, 3.1) + 0.4)
    original, *others = figure.subplots(1, len(previews) + 1)
    _show(original, first.original, first, ", ".join(filter(None, ("Original", first.place))))
    for axes, preview in zip(others, previews, strict=True):
        _show(axes, preview.painted, preview, _scored_title(preview))
    return figure


def histogram(name: str, previews: Sequence[Preview]) -> Figure:
    """Each method has a row of marks of its own, since lines at equal thresholds would hide each other."""
    figure = new_figure(f"{name}, {levels_and_classes(previews[0].result.levels)}", 8, 5.5)
    top, marks = figure.subplots(2, 1, sharex=True, height_ratios=[5, 2])
    bars = previews[0].bars
    _bars(top, bars, np.array([_BAR_COLOUR]), np.empty(0))
    looks = looks_of(preview.result.method for preview in previews)
    for row, result in enumerate(preview.result for preview in previews):
        positions, colour = bars.positions(result.thresholds), looks[result.method].colour
        marks.vlines(positions, row - 0.4, row + 0.4, color=colour, linewidth=2)
        for position in positions:
            top.axvline(position, color=colour, linestyle=looks[result.method].dashes, linewidth=0.9)
        for position, text in _apart(positions, result.thresholds, (bars.high - bars.low) / 22):
            marks.annotate(text, (position, row), (3, 0), textcoords="offset points", va="center", fontsize="x-small")
    marks.set_yticks(range(len(previews)), [method_title(preview.result.method) for preview in previews])
    marks.set(xlabel=top.get_xlabel(), ylim=(len(previews) - 0.4, -0.6))
    top.set_xlabel("")
    return figure


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure((width, height), layout="constrained")
    figure.suptitle(printable(title), parse_math=False, usetex=False)
    return figure


def _scored_title(preview: Preview) -> str:
    return f"{method_title(preview.result.method)}, {fixed(preview.result.psnr)} dB"


def _picture_height(preview: Preview, width: float) -> float:
    rows, columns = preview.labels.shape
    return float(min(max(width * rows / columns, 1.8), 1.5 * width) + 0.4)


def _show(axes: Axes, picture: Array, preview: Preview, title: str) -> None:
    """``picture`` is 8-bit grey or RGB."""
    ignored = preview.labels == IGNORED
    colour = np.where(ignored[..., None], np.array(_IGNORED_COLOUR, np.uint8), np.atleast_3d(picture))
    axes.imshow(colour, aspect="equal" if len(picture) > 1 else "auto")
    axes.set_title(title + "\n(ignored pixels in pink)" * bool(ignored.any()))
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color("#c3c8d0")


def _shares_legend(axes: Axes, preview: Preview, colours: Array) -> None:
    rows = preview.result.measurements
    if len(rows) <= _MOST_LEGEND_CLASSES:
        keys = [
            Patch(color=colours[row["class"]] / 255, label=f"{row['class']}: {share(row['share'])}") for row in rows
        ]
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "columnspacing": 1}
        axes.legend(handles=keys, ncols=3 + (len(rows) > 6), frameon=False, fontsize="small", handlelength=1, **place)


def _bars(axes: Axes, bars: Bars, colours: Array, positions: Floats) -> None:
    """On a logarithmic scale, where a small class shows beside a tall peak. Each class has its colour."""
    edges = np.linspace(bars.low, bars.high, len(bars.heights) + 1)
    owners = positions.searchsorted((edges[:-1] + edges[1:]) / 2)
    for owner in np.unique(owners):
        axes.stairs(np.where(owners == owner, bars.heights, 0), edges, fill=True, color=colours[owner] / 255)
    margin = (bars.high - bars.low) / 50
    axes.set(
        yscale="log",
        xlim=(bars.low - margin, bars.high + margin),
        ylim=(0.5, 2 * max(bars.heights.max(), 1)),
        xlabel="logarithm of the " * bars.log
        + f"{bars.subject} value"
        + f" ({counted(bars.beyond, 'pixel')} beyond the axis)" * (bars.beyond > 0),
        ylabel="pixels",
    )
    axes.spines[["top", "right"]].set_visible(False)


def _label_thresholds(axes: Axes, positions: Floats, thresholds: Array) -> None:
    axes.vlines(positions, *axes.get_ylim(), color="#1b2230", linewidth=0.8)
    labelled = _apart(positions, thresholds, float(np.ptp(axes.get_xlim())) / 28)
    top = axes.secondary_xaxis("top")
    top.set_xticks(
        [position for position, _ in labelled], [text for _, text in labelled], rotation=90, fontsize="small"
    )
    top.spines[:].set_visible(False)


def _apart(positions: Floats, thresholds: Array, room: float) -> list[tuple[float, str]]:
    """Each threshold's place and text. Those too close to tell apart share a label."""
    groups: list[tuple[float, list[str]]] = []
    for position, threshold in zip(positions.tolist(), thresholds.tolist(), strict=True):
        if not groups or position - groups[-1][0] >= room:
            groups.append((position, []))
        groups[-1][1].append(str(threshold) if isinstance(threshold, int) else f"{threshold:.4g}")
    return [(place, ", ".join(texts) if len(texts) < 3 else f"{texts[0]} to {texts[-1]}") for place, texts in groups]
