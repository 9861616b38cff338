"""otsu-cbo fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from .._choices import table
from .._choices.choices import Choices
from .._files.writing.saving import check_targets, save_all
from .._report.sheet import check_figure_name
from .._report.text import counted, options_text
from .console import complain, say, say_json, say_replaced
from .options import PIXELS, SEARCH, AsJson, valued, with_options
from .progress import progress_shown

if TYPE_CHECKING:
    from .._fitting.call import Fit

_INTERRUPTED = 130


@with_options({SEARCH: [table.FitKeywords], PIXELS: [table.PixelKeywords]})
def fit(
    images: Annotated[
        list[Path], Argument(help="A few typical images, or a folder of them.", metavar="IMAGES...", readable=False)
    ],
    *,
    choices: Choices,
    truth: Annotated[
        list[Path],
        valued("MASKS", "A folder with a mask or label image for each, under its name; or one --truth for each."),
    ],
    output: Annotated[Path, valued("FILE", "The preset file to write.", "--output", "-o")] = Path(
        "outputs/fitted.toml"
    ),
    plot: Annotated[Path | None, valued("FILE", "Draw the examples beside their truth and their results.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find a preset from a few images with masks, class labels or strokes."""
    from .._fitting.call import fit_with
    from .._fitting.pairing import paired

    if plot:
        check_figure_name(plot)
    examples, truths = paired(images, truth)
    check_targets(filter(None, (output, plot)), filter(None, (*examples, *truths, choices["mask"])))
    with progress_shown() as progress:
        result = fit_with(examples, truths, choices, progress)
    writers = {output: result._preset_writer()} | ({plot: result._plot_writer(plot)} if plot else {})
    say_replaced(save_all(writers, result._inputs))
    complain("warning", result.warnings)
    if as_json:
        fields = ("origin", "options", "score", "scores", "expected", "built_in", "built_in_score", "warnings")
        say_json({"output": str(output)} | {name: getattr(result, name) for name in fields})
    else:
        say([*_described(result), *(f"Wrote       {path}" for path in writers)])
    if result.interrupted:
        raise Exit(_INTERRUPTED)


def _described(result: "Fit") -> list[str]:
    each = ", ".join(f"{score:.3f}" for score in result.scores)
    expected = (
        "not estimated" if result.expected is None else f"Dice {result.expected:.3f}, from fits without each example"
    )
    origin = "" if result.origin == "fitted" else f" ({result.origin}: the search found nothing clearly better)"
    return [
        f"Options     {options_text(result.values)}{origin}",
        f"Examples    Dice {result.score:.3f} on {counted(len(result.scores), 'example')} ({each})",
        f"Unseen      {expected}",
        f"Built-in    Dice {result.built_in_score:.3f} with {result.built_in}, the best of them",
    ]
