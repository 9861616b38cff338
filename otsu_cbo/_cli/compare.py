"""otsu-cbo compare."""

from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Option

from .._calls.canvases import image_canvas, output_name
from .._calls.compare import Comparison, compare_on
from .._calls.preview import Preview
from .._calls.scoring import contenders, level_goals
from .._calls.solving import Part, part_solvers
from .._errors import check_choice
from .._files.encoding import default_suffix, encoder
from .._files.saving import Writer, save_all
from .._report.terminal import describe_comparison, describe_image
from .._report.text import counted
from .console import checking_usage, complain, progress_bar, say, say_json
from .options import AsJson, ContestOptions, ImageArgument, InputOptions, OutDir, SearchOptions


def compare(
    image: ImageArgument,
    *,
    contest: ContestOptions,
    out_dir: OutDir = Path("outputs"),
    figures: Annotated[str, Option(help="The figures' format: png, pdf, svg or none.", metavar="FORMAT")] = "png",
    as_json: AsJson = False,
    inputs: InputOptions,
    search: SearchOptions,
) -> None:
    """Run every method on one image; print their scores, and write their images and figures."""
    with checking_usage():
        goals, criterion, reading = level_goals(contest.level_counts()), search.chosen_criterion(), inputs.reading()
        methods = contenders(contest.chosen_methods(search), criterion, search.plain, search.seed, contest.budget)
        drawing = check_choice("--figures", figures, ("png", "pdf", "svg", "none")) != "none"

    writers: dict[Path, Writer] = {}
    with progress_bar() as progress, reading.open(image, progress=progress) as picture:
        ((_, raster, solver),) = part_solvers(picture.raster, criterion, reading.data_range)
        comparison = compare_on(raster, solver, goals, methods, contest.runs, trace=drawing)
        notes = dict.fromkeys(comparison.warnings)
        for score in comparison.scores:
            canvas = image_canvas(picture, {Part(): score.best})
            path = out_dir / (output_name(image.stem, score.method, str(score.levels)) + default_suffix(canvas))
            writers[path], losses = encoder(canvas, path)
            notes |= dict.fromkeys(losses)
        images = list(writers)
        if drawing:
            writers |= _figures(comparison, Preview.of(raster, solver.bins, 1200, 256), image, out_dir, figures)
        save_all(writers, [image, *reading.files, *picture.companions])

    complain("warning", notes)
    drawn = [str(path) for path in writers][len(images) :]
    if as_json:
        content = comparison.to_dict()
        for result, path in zip(content["results"], images, strict=True):
            result["output"] = str(path)
        say_json(content | {"input": str(image), "figures": drawn, "warnings": list(notes)})
        return
    written = f"Wrote {counted(len(images), 'image')} and {counted(len(drawn), 'figure')} to {out_dir}"
    say([describe_image(str(image), comparison.scores[0].best), *describe_comparison(comparison), "", written])


def _figures(comparison: Comparison, preview: Preview, image: Path, out_dir: Path, suffix: str) -> dict[Path, Writer]:
    from .._report import figures

    drawn = {}
    for levels, group in groupby(comparison.scores, key=lambda score: score.levels):
        scores = list(group)
        drawn[f"panel_{levels}"] = figures.panel(image.name, preview, scores)
        drawn[f"histogram_{levels}"] = figures.histogram(image.name, preview, scores)
        if swarms := [score for score in scores if score.unpolished]:
            drawn[f"convergence_{levels}"] = figures.convergence(image.name, swarms)
            drawn[f"particles_{levels}"] = figures.particles(image.name, swarms)
    if len({score.levels for score in comparison.scores}) > 1:
        drawn["psnr"] = figures.psnr_by_levels(image.name, comparison.rows)
    paths = {out_dir / f"{image.stem}_{name}.{suffix}": figure for name, figure in drawn.items()}
    return {path: figures.figure_writer(figure, path) for path, figure in paths.items()}
