"""otsu-cbo segment."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .._calls.canvases import image_canvas, label_canvas, output_name
from .._calls.preview import Preview
from .._calls.segmentation import part_warnings, parts_dict
from .._calls.solving import DEFAULT_LEVELS, Goal, Part, part_solvers
from .._files.encoding import check_suffix, default_suffix, encoder
from .._files.saving import Writer, check_targets, save_all
from .._report.terminal import describe_image, describe_result
from .._thresholds.method import METHODS, Method
from .._thresholds.result import Thresholding
from .console import UsageError, checking_usage, complain, progress_bar, say, say_json
from .given import GivenThresholds
from .options import AsJson, ImageArgument, InputOptions, SearchOptions, SplitOptions, TargetPsnr, level_counts

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_MOST_PLOT_ROWS = 6
_LEVELS_HELP = f"Number of thresholds, 1 to 254. The default, {DEFAULT_LEVELS}, gives {DEFAULT_LEVELS + 1} classes."


def segment(
    image: ImageArgument,
    *,
    levels: Annotated[str | None, Option("--levels", "-l", help=_LEVELS_HELP, metavar="N")] = None,
    classes: Annotated[str | None, Option(help="Number of classes: one more than levels.", metavar="N")] = None,
    target_psnr: TargetPsnr = None,
    thresholds: Annotated[
        str | None, Option(help="Apply these: 40,90,150, or a file saved from --json.", metavar="LIST|FILE")
    ] = None,
    method: Annotated[
        str | None, Option("--method", "-m", help=f"{', '.join(METHODS)}. The default is cbo.", metavar="NAME")
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="The segmented image. The default is outputs/NAME_METHOD_LEVELS.png, or .tif.",
            metavar="FILE",
            readable=False,
        ),
    ] = None,
    labels: Annotated[Path | None, Option(help="Write the label image too.", metavar="FILE", readable=False)] = None,
    plot: Annotated[
        Path | None, Option(help="Draw the original, the result and the histogram.", metavar="FILE", readable=False)
    ] = None,
    as_json: AsJson = False,
    inputs: InputOptions,
    split: SplitOptions,
    search: SearchOptions,
) -> None:
    """Threshold one image and write it with each class painted in its mean."""
    with checking_usage():
        goal = _goal(levels, classes, target_psnr, thresholds, method)
        how = Method.of(search.methods([method or "cbo"])[0], search.plain, search.seed)
        criterion, reading = search.chosen_criterion(), inputs.reading()
        how.check_solves(criterion)
        reading.check_channels(split.per_channel)
        _check_suffixes(output, labels, plot)
    given = None if thresholds is None else GivenThresholds(thresholds)
    protected = [image, *reading.files, *(given.files if given else ())]
    check_targets(filter(None, (output, labels, plot)), protected)

    results: dict[Part, Thresholding] = {}
    baselines: list[float] = []
    views: list[tuple[str, Preview, Thresholding]] = []
    notes: list[str] = []
    with progress_bar() as progress, reading.open(image, split.per_channel, progress) as picture:
        for part, piece, solver in part_solvers(picture.raster, criterion, reading.data_range, **vars(split)):
            found = results[part] = (given.goal(part) if given else goal).pursue(solver, how)
            baselines.append(solver.uniform_psnr(found.levels))
            if plot and found.pixels and len(views) < _MOST_PLOT_ROWS:
                views.append((str(part), Preview.of(piece, solver.bins, 1200, 256), found))

        protected += picture.companions
        canvas = image_canvas(picture, results)
        count = goal.label if goal.levels and not given else str(max(found.levels for found in results.values()))
        output = output or Path("outputs", output_name(image.stem, found.method, count) + default_suffix(canvas))
        check_targets(filter(None, (output, labels, plot)), protected)
        writers: dict[Path, Writer] = {}
        for path, content in [(output, canvas), *([(labels, label_canvas(picture, results))] if labels else [])]:
            writers[path], losses = encoder(content, path)
            notes += losses
        if plot:
            from .._report.figures import figure_writer, overview

            writers[plot] = figure_writer(overview(image.name, views), plot)
        save_all(writers, protected)

    notes = list(dict.fromkeys(part_warnings(list(results.items())) + notes))
    complain("warning", notes)
    if as_json:
        paths = {"input": image, "output": output, "labels": labels, "plot": plot}
        named = {name: None if path is None else str(path) for name, path in paths.items()}
        say_json({"format_version": None} | named | _content(results, baselines) | {"warnings": notes})
        return
    for (part, found), baseline in zip(results.items(), baselines, strict=True):
        say(
            [describe_image(", ".join(filter(None, (str(image), str(part)))), found), *describe_result(found, baseline)]
        )
        if len(results) > 1:
            say([""])
    say(f"Wrote       {path}" for path in writers)


def _goal(
    levels: str | None, classes: str | None, target: float | None, thresholds: str | None, method: str | None
) -> Goal:
    counts = level_counts(levels, classes) or []
    if len(counts) > 1:
        raise UsageError("segment takes one number of levels; use otsu-cbo compare for several")
    if bool(counts) + (target is not None) + (thresholds is not None) > 1:
        raise UsageError(
            "--levels, --classes, --target-psnr and --thresholds each fix the thresholds' number; give one"
        )
    if thresholds is not None and method is not None:
        raise UsageError("--thresholds leaves nothing for --method to search; give only one of them")
    return Goal.of(counts[0] if counts else None, target)


def _check_suffixes(output: Path | None, labels: Path | None, plot: Path | None) -> None:
    for path in (output, labels):
        if path is not None and not path.is_dir():  # a folder gets a message of its own
            check_suffix(path)
    if plot is not None and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise UsageError(f"cannot tell a format from the name {plot}; end it in one of {', '.join(_PLOT_SUFFIXES)}")


def _content(results: dict[Part, Thresholding], baselines: list[float]) -> dict[str, Any]:
    if Part() in results:
        return results[Part()].to_dict() | {"psnr_uniform": baselines[0]}
    content = parts_dict(list(results.items()))
    for part, baseline in zip(content["parts"], baselines, strict=True):
        part["psnr_uniform"] = baseline
    return content
