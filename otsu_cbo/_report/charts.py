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
from .._thresholds.swarm import SWARMS
from .._types import Floats
from .figures import histogram, new_figure, panel
from .methods import Look, looks_of
from .text import levels_and_classes

_GAP_FLOOR = 1e-4


def convergence(name: str, swarms: Sequence[MethodScore]) -> Figure:
    """The median run and the range of all runs, before the polish."""
    figure = new_figure(f"{name}, {levels_and_classes(swarms[0].levels)}", 7, 4.5)
    axes = figure.subplots()
    looks = looks_of(score.method for score in swarms)
    for score in swarms:
        grid = np.unique(np.concatenate([course.evaluations for course in score._courses]))
        grid = grid[grid >= max(course.evaluations[0] for course in score._courses)]
        steps = [(course.evaluations.searchsorted(grid, side="right") - 1, course) for course in score._courses]
        _band(axes, grid, np.array([course.quality[step] for step, course in steps]), looks[score.method])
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
    looks = looks_of(score.method for score in swarms)
    for score in swarms:
        steps = max(len(course.particles) for course in score._courses)
        counts = [np.pad(course.particles, (0, steps - len(course.particles))) for course in score._courses]
        _band(axes, np.arange(steps), np.array(counts), looks[score.method])
    return _finished(axes, xlabel="step", ylabel="live particles, all swarms", ylim=(0, 1.05 * axes.get_ylim()[1]))


def psnr_by_levels(name: str, rows: Sequence[dict[str, Any]]) -> Figure:
    axes = new_figure(name, 7, 4.5).subplots()
    for method, look in looks_of(row["method"] for row in rows).items():
        levels, psnrs = np.transpose(
            sorted((row["levels"], row["psnr_mean"]) for row in rows if row["method"] == method)
        )
        style: dict[str, Any] = {"color": look.colour, "linestyle": look.dashes, "marker": look.marker}
        axes.plot(levels, psnrs, label=_legend(look), fillstyle="none", **style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return _finished(axes, xlabel="levels (thresholds)", ylabel="mean PSNR (dB)")


def _band(axes: Axes, x: Any, runs: Floats, look: Look) -> None:
    label = _legend(look) + (f", median and range of {len(runs)} runs" if len(runs) > 1 else "")
    axes.step(x, np.median(runs, axis=0), where="post", color=look.colour, linestyle=look.dashes, label=label)
    axes.fill_between(x, runs.min(axis=0), runs.max(axis=0), step="post", color=look.colour, alpha=0.15, linewidth=0)


def _legend(look: Look) -> str:
    """Matplotlib hides a label that begins with an underscore."""
    return look.title.lstrip("_") or "optimiser"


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
            drawn[f"convergence_{levels}"] = convergence(name, swarms)
        if swarms := [score for score in swarms if score.method in SWARMS]:
            drawn[f"particles_{levels}"] = particles(name, swarms)
    if len({score.levels for score in comparison.scores}) > 1:
        drawn["psnr"] = psnr_by_levels(name, comparison.rows)
    return drawn
