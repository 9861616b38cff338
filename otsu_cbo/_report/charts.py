"""Charts of how the methods searched and what they reached."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from .._calls.compare import Comparison
from .._calls.scoring import MethodScore
from .._pipeline.preview import Preview
from .._thresholds.criteria import traits_of
from .._types import Floats
from .figures import histogram, new_figure, panel
from .text import METHOD_COLOURS, METHOD_DASHES, METHOD_TITLES, levels_and_classes

_MARKERS = {"uniform": "v", "pso": "s", "cbo": "o", "exact": "x"}
_GAP_FLOOR = 1e-4


def convergence(name: str, swarms: Sequence[MethodScore]) -> Figure:
    """The median run and the range of all runs, before the polish."""
    figure = new_figure(f"{name}, {levels_and_classes(swarms[0].levels)}", 7, 4.5)
    axes = figure.subplots()
    for score in swarms:
        grid = np.unique(np.concatenate([course.evaluations for course in score._courses]))
        steps = [(course.evaluations.searchsorted(grid, side="right") - 1, course) for course in score._courses]
        _band(axes, grid, np.array([course.quality[step] for step, course in steps]), score)
    criterion = traits_of(swarms[0].best.criterion)
    if criterion.gap_in_db:
        axes.set_yscale("symlog", linthresh=_GAP_FLOOR)
        axes.set_ylim(bottom=-_GAP_FLOOR / 4)
    measure = "gap to the optimum (dB)" if criterion.gap_in_db else f"{criterion.name} criterion"
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if axes.get_xlim()[1] < 300 * axes.get_xlim()[0] else (1,)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("")
    return _finished(axes, xlabel="evaluations", ylabel=f"{measure}, before any polish")


def particles(name: str, swarms: Sequence[MethodScore]) -> Figure:
    figure = new_figure(f"{name}, {levels_and_classes(swarms[0].levels)}", 7, 4.5)
    axes = figure.subplots()
    for score in swarms:
        steps = max(len(course.particles) for course in score._courses)
        counts = [np.pad(course.particles, (0, steps - len(course.particles))) for course in score._courses]
        _band(axes, np.arange(steps), np.array(counts), score)
    return _finished(axes, xlabel="step", ylabel="live particles, all swarms", ylim=(0, 1.05 * axes.get_ylim()[1]))


def psnr_by_levels(name: str, rows: Sequence[dict[str, Any]]) -> Figure:
    axes = new_figure(name, 7, 4.5).subplots()
    for method in dict.fromkeys(row["method"] for row in rows):
        levels, psnrs = np.transpose(
            sorted((row["levels"], row["psnr_mean"]) for row in rows if row["method"] == method)
        )
        style = {"color": METHOD_COLOURS[method], "linestyle": METHOD_DASHES[method], "marker": _MARKERS[method]}
        axes.plot(levels, psnrs, label=METHOD_TITLES[method], fillstyle="none", **style)  # type: ignore[arg-type]
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finished(axes, xlabel="levels (thresholds)", ylabel="mean PSNR (dB)")


def _band(axes: Axes, x: Any, runs: Floats, score: MethodScore) -> None:
    colour = METHOD_COLOURS[score.method]
    label = METHOD_TITLES[score.method] + f", median and range of {len(runs)} runs" * (len(runs) > 1)
    axes.step(
        x, np.median(runs, axis=0), where="post", color=colour, linestyle=METHOD_DASHES[score.method], label=label
    )
    axes.fill_between(x, runs.min(axis=0), runs.max(axis=0), step="post", color=colour, alpha=0.15, linewidth=0)


def _finished(axes: Axes, **properties: Any) -> Figure:
    axes.set(**properties)
    axes.grid(alpha=0.25)
    axes.legend()
    assert isinstance(axes.figure, Figure)
    return axes.figure


def comparison_figures(name: str, comparison: Comparison, previews: Sequence[Preview]) -> dict[str, Figure]:
    """Every figure of a comparison, by the ending of its file's name. There is a preview for each score."""
    drawn = {}
    for levels, group in groupby(zip(comparison.scores, previews, strict=True), key=lambda pair: pair[0].levels):
        scores, views = zip(*group, strict=True)
        drawn[f"panel_{levels}"], drawn[f"histogram_{levels}"] = panel(name, views), histogram(name, views)
        if swarms := [score for score in scores if score.unpolished]:
            drawn[f"convergence_{levels}"], drawn[f"particles_{levels}"] = (
                convergence(name, swarms),
                particles(name, swarms),
            )
    if len({score.levels for score in comparison.scores}) > 1:
        drawn["psnr"] = psnr_by_levels(name, comparison.rows)
    return drawn
