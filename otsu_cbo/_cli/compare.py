"""otsu-cbo compare."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .._calls.keywords import pipeline_options
from .._errors import check_choice, checking_options
from .._files.reading.formats import stem_of
from .._pipeline.options import Extras, PreviewSize, Target
from .._pipeline.outputs import output_stem
from .._pipeline.run import process
from .._report.terminal import describe_comparison, describe_image
from .._report.text import counted
from .._thresholds.method import checked_methods
from .console import announce, complain, progress_bar, say, say_json, say_replaced
from .options import (
    AsJson,
    ContestOptions,
    Foreground,
    ImageArgument,
    InputOptions,
    OutDir,
    Preset,
    SearchOptions,
    StepOptions,
    Truth,
)
from .parsing import foreground_classes

_FIGURE_SIZE = PreviewSize(side=1200, bars=256, parts=1)


def compare(
    image: ImageArgument,
    *,
    preset: Preset = None,
    contest: ContestOptions,
    truth: Truth = None,
    foreground: Foreground = None,
    out_dir: OutDir = Path("outputs"),
    figures: Annotated[str, Option(help="The figures' format: png, pdf, svg or none.", metavar="FORMAT")] = "png",
    as_json: AsJson = False,
    steps: StepOptions,
    inputs: InputOptions,
    search: SearchOptions,
) -> None:
    """Run every method on one image; print their scores, and write their images and figures."""
    from .._calls.compare import Comparison

    with checking_options():
        targets, criterion = Target.each_of(contest.level_counts(), preset=preset), search.chosen_criterion()
        methods = checked_methods(
            contest.chosen_methods(search), criterion, search.plain, search.seed, contest.budget, not search.no_polish
        )
        drawing = check_choice("--figures", figures, ("png", "pdf", "svg", "none")) != "none"
        extras = Extras(
            unpolished=True, ssim=not contest.no_ssim, trace=drawing, preview=_FIGURE_SIZE if drawing else None
        )
        options = pipeline_options(
            steps.keywords(preset, inputs),
            targets,
            methods,
            foreground_classes(foreground),
            criterion=criterion,
            data_range=inputs.data_range,
            runs=contest.runs,
            extras=extras,
            truth=truth,
        )

    stem = stem_of(image)
    with progress_bar() as progress, process(image, options, progress, announce) as done:
        comparison = Comparison._of(done.outcomes, methods[0].polished)
        for outcome in done.outcomes:
            name = output_stem(stem, outcome.result.method, outcome.target.label)
            done.files.add_image({outcome.part: outcome.best}, "image", out_dir / name, choose_suffix=True)
        images = done.files.paths
        if drawing:
            from .._report.charts import comparison_figures
            from .._report.figures import figure_writer

            previews = [outcome.preview for outcome in done.outcomes if outcome.preview]
            for ending, figure in comparison_figures(image.name, comparison, previews).items():
                path = out_dir / f"{stem}_{ending}.{figures}"
                done.files.add(path, figure_writer(figure, path))
        replaced = done.files.save()

    notes, drawn = [*comparison.warnings, *done.files.warnings], [str(path) for path in done.files.paths[len(images) :]]
    complain("warning", notes)
    say_replaced(replaced)
    if as_json:
        content = comparison.to_dict()
        for result, path in zip(content["results"], images, strict=True):
            result["output"] = str(path)
        say_json(content | {"input": str(image), "figures": drawn, "warnings": notes})
        return
    written = f"Wrote {counted(len(images), 'image')} and {counted(len(drawn), 'figure')} to {out_dir}"
    say([describe_image(str(image), comparison.scores[0].best), *describe_comparison(comparison), "", written])
