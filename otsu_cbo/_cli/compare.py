"""otsu-cbo compare."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from .._choices import table
from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._errors import OptionError, check_choice, checking_options
from .._files.reading.formats import stem_of
from .._pipeline.contents import IMAGE
from .._pipeline.options import Extras, PreviewSize
from .._pipeline.outputs import output_stem
from .._pipeline.run import process
from .._report.terminal import describe_comparison, describe_image
from .._report.text import counted
from .._steps.table import StepKeywords
from .console import announce, chatter_aside, complain, say, say_json, say_replaced
from .options import PIXELS, SCORES, SEARCH, STEPS, SWARM, AsJson, ImageArgument, valued, with_options
from .progress import progress_shown

_FIGURE_SIZE = PreviewSize(side=1200, bars=256, parts=1)


@with_options(
    {
        None: [table.PresetKeywords, table.LevelsKeyword, table.ClassesKeyword, table.SavingKeyword],
        SCORES: [table.ContestKeywords, table.TruthKeywords],
        STEPS: [StepKeywords],
        PIXELS: [table.PixelKeywords],
        SEARCH: [table.SearchKeywords, table.IndexKeyword],
        SWARM: [table.SwarmKeywords],
    }
)
def compare(
    image: ImageArgument,
    *,
    choices: Choices,
    out_dir: Annotated[Path, valued("DIR", "Where to write.", "--out-dir", "-o")] = Path("outputs"),
    figures: Annotated[str, valued("FORMAT", "The figures' format: png, pdf, svg or none.")] = "png",
    as_json: AsJson = False,
) -> None:
    """Run every method on one image, at levels such as 5, 2,3,5 or 2-8; print their scores, and draw them."""
    from .._calls.compare import Comparison

    with checking_options():
        drawing = check_choice("--figures", figures, ("png", "pdf", "svg", "none")) != "none"
    preview = _FIGURE_SIZE if drawing else None
    extras = Extras(unpolished=True, ssim=choices["ssim"], fsim=choices["fsim"], trace=drawing, preview=preview)
    options = choices.for_contest(extras, rivals_for_given=True)
    options = replace(options, objects=None)
    if options.split:
        raise OptionError("the preset takes each channel, slice or frame alone, which compare cannot; use batch")
    preset_file = preset_writers(choices)

    stem = stem_of(image)
    with (
        chatter_aside(options.methods),
        progress_shown() as progress,
        process(image, options, progress, announce) as done,
    ):
        outcomes = done.whole_outcomes()
        comparison = Comparison._of(outcomes, options.methods[-1].polished)
        for parts in done.by_search():
            name = output_stem(stem, parts[0].result.method, parts[0].target.label)
            done.files.add_image(
                {outcome.part: outcome.best for outcome in parts}, IMAGE, out_dir / name, choose_suffix=True
            )
        images = done.files.paths
        if drawing:
            from .._report.charts import comparison_figures
            from .._report.figures import figure_writer

            previews = [outcome.preview for outcome in outcomes if outcome.preview]
            for ending, figure in comparison_figures(image.name, comparison, previews).items():
                path = out_dir / f"{stem}_{ending}.{figures}"
                done.files.add(path, figure_writer(figure, path))
        drawn = [str(path) for path in done.files.paths[len(images) :]]
        for path, writer in preset_file.items():
            done.files.add(path, writer)
        replaced = done.files.save()

    notes = [*comparison.warnings, *done.files.warnings]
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
    for path in preset_file:
        say([f"Wrote {path}"])
