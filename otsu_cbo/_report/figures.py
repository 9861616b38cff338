"""Matplotlib figures, drawn without pyplot so that no window or global state is involved."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from .._calls.preview import Preview
from .._calls.scoring import MethodScore
from .._files.saving import Writer
from .._thresholds.result import Thresholding
from .._types import Floats
from .text import METHOD_COLOURS, METHOD_TITLES, fixed, levels_and_classes, printable

_DASHES = {"uniform": ":", "pso": "--", "cbo": "-", "exact": "-."}
_MARKERS = {"uniform": "v", "pso": "s", "cbo": "o", "exact": "x"}
_GAP_FLOOR = 1e-4


def figure_writer(figure: Figure, path: Path) -> Writer:
    def write(file: IO[bytes]) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)

    return write


def overview(name: str, views: Sequence[tuple[str, Preview, Thresholding]]) -> Figure:
    """The original, the segmentation and the histogram, in one row for each (label, preview, result)."""
    figure = _figure(name, 13, _picture_height(views[0][1], 4.2) * len(views) + 0.5)
    for row, (label, preview, result) in zip(figure.subplots(len(views), 3, squeeze=False), views, strict=True):
        _show(row[0], preview.shades(), ", ".join(filter(None, ("Original", label, preview.place))))
        _show(row[1], preview.shades(result), f"{METHOD_TITLES[result.method]}, {fixed(result.psnr)} dB")
        _bars(row[2], preview)
        for position in preview.positions(result.thresholds):
            row[2].axvline(position, color=METHOD_COLOURS["cbo"], linewidth=1.2)
        row[2].set_title(levels_and_classes(result.levels))
    return figure


def panel(name: str, preview: Preview, scores: Sequence[MethodScore]) -> Figure:
    title = f"{name}, {levels_and_classes(scores[0].levels)}"
    figure = _figure(title, 3.2 * (len(scores) + 1), _picture_height(preview, 3.1) + 0.4)
    first, *others = figure.subplots(1, len(scores) + 1)
    _show(first, preview.shades(), ", ".join(filter(None, ("Original", preview.place))))
    for axes, score in zip(others, scores, strict=True):
        _show(axes, preview.shades(score.best), f"{METHOD_TITLES[score.method]}, {fixed(score.best.psnr)} dB")
    return figure


def histogram(name: str, preview: Preview, scores: Sequence[MethodScore]) -> Figure:
    """Each method has a row of marks of its own, since lines at equal thresholds would hide each other."""
    figure = _figure(f"{name}, {levels_and_classes(scores[0].levels)}", 8, 5)
    bars, marks = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    _bars(bars, preview)
    for row, score in enumerate(scores):
        positions, colour = preview.positions(score.best.thresholds), METHOD_COLOURS[score.method]
        marks.vlines(positions, row - 0.4, row + 0.4, color=colour, linewidth=2)
        for position in positions:
            bars.axvline(position, color=colour, linestyle=_DASHES[score.method], linewidth=0.9)
    bars.set_xlabel("")
    marks.set_yticks(range(len(scores)), [METHOD_TITLES[score.method] for score in scores])
    marks.set(xlabel="grey value", ylim=(len(scores) - 0.4, -0.6))
    return figure


def convergence(name: str, swarms: Sequence[MethodScore]) -> Figure:
    """The median run and the range of all runs, before the polish."""
    figure = _figure(f"{name}, {levels_and_classes(swarms[0].levels)}", 7, 4.5)
    axes = figure.subplots()
    for score in swarms:
        grid = np.unique(np.concatenate([course.evaluations for course in score._courses]))
        steps = [(course.evaluations.searchsorted(grid, side="right") - 1, course) for course in score._courses]
        _band(axes, grid, np.array([course.standing[step] for step, course in steps]), score)
    criterion = swarms[0].best.criterion
    if criterion == "otsu":
        axes.set_yscale("symlog", linthresh=_GAP_FLOOR)
        axes.set_ylim(bottom=-_GAP_FLOOR / 4)
    measure = "gap to the optimum (dB)" if criterion == "otsu" else f"{criterion} criterion"
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if axes.get_xlim()[1] < 300 * axes.get_xlim()[0] else (1,)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("")
    return _finished(axes, xlabel="evaluations", ylabel=f"{measure}, before any polish")


def particles(name: str, swarms: Sequence[MethodScore]) -> Figure:
    figure = _figure(f"{name}, {levels_and_classes(swarms[0].levels)}", 7, 4.5)
    axes = figure.subplots()
    for score in swarms:
        steps = max(len(course.particles) for course in score._courses)
        counts = [np.pad(course.particles, (0, steps - len(course.particles))) for course in score._courses]
        _band(axes, np.arange(steps), np.array(counts), score)
    return _finished(axes, xlabel="step", ylabel="live particles, all swarms", ylim=(0, 1.05 * axes.get_ylim()[1]))


def psnr_by_levels(name: str, rows: Sequence[dict[str, Any]]) -> Figure:
    axes = _figure(name, 7, 4.5).subplots()
    for method in dict.fromkeys(row["method"] for row in rows):
        levels, psnrs = np.transpose(
            sorted((row["levels"], row["psnr_mean"]) for row in rows if row["method"] == method)
        )
        style = {"color": METHOD_COLOURS[method], "linestyle": _DASHES[method], "marker": _MARKERS[method]}
        axes.plot(levels, psnrs, label=METHOD_TITLES[method], fillstyle="none", **style)  # type: ignore[arg-type]
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finished(axes, xlabel="levels (thresholds)", ylabel="mean PSNR (dB)")


def _figure(title: str, width: float, height: float) -> Figure:
    figure = Figure((width, height), layout="constrained")
    figure.suptitle(printable(title), parse_math=False, usetex=False)
    return figure


def _picture_height(preview: Preview, width: float) -> float:
    rows, columns = (1, *preview.plane.shape)[-2:]
    return min(max(width * rows / columns, 1.8), 1.5 * width) + 0.4


def _show(axes: Axes, shades: Floats, title: str) -> None:
    greys = mpl.colormaps["gray"].with_extremes(bad="#f3c9e6")
    axes.imshow(shades, cmap=greys, vmin=0, vmax=1, aspect="equal" if len(shades) > 1 else "auto")
    axes.set_title(title)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_color("#c3c8d0")
    if np.isnan(shades).any():
        axes.set_xlabel("ignored pixels in pink")


def _bars(axes: Axes, preview: Preview) -> None:
    axes.stairs(
        preview.heights, np.linspace(preview.low, preview.high, len(preview.heights) + 1), fill=True, color="#c3c8d0"
    )
    margin, tallest = (preview.high - preview.low) / 50, preview.heights.max()
    label = "pixels" + f" (the tallest bar has {tallest:,.0f})" * bool(tallest > preview.ceiling)
    axes.set(
        xlim=(preview.low - margin, preview.high + margin),
        ylim=(0, 1.05 * preview.ceiling),
        xlabel="grey value",
        ylabel=label,
    )
    axes.spines[["top", "right"]].set_visible(False)


def _band(axes: Axes, x: Any, runs: Floats, score: MethodScore) -> None:
    colour = METHOD_COLOURS[score.method]
    label = METHOD_TITLES[score.method] + f", median and range of {len(runs)} runs" * (len(runs) > 1)
    axes.step(x, np.median(runs, axis=0), where="post", color=colour, linestyle=_DASHES[score.method], label=label)
    axes.fill_between(x, runs.min(axis=0), runs.max(axis=0), step="post", color=colour, alpha=0.15, linewidth=0)


def _finished(axes: Axes, **properties: Any) -> Figure:
    axes.set(**properties)
    axes.grid(alpha=0.25)
    axes.legend()
    assert isinstance(axes.figure, Figure)
    return axes.figure
