"""otsu-cbo segment."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .._calls.keywords import pipeline_options
from .._errors import OptionError, checking_options
from .._files.reading.formats import stem_of
from .._files.writing.formats import check_suffix
from .._files.writing.output_image import Content
from .._files.writing.saving import check_targets
from .._pipeline.options import DEFAULT_LEVELS, Extras, PreviewSize, Target
from .._pipeline.outputs import output_stem
from .._pipeline.parts import WHOLE, part_warnings, parts_dict
from .._pipeline.run import Processed, process
from .._pipeline.solving import Outcome
from .._report.terminal import describe_image, describe_result
from .._thresholds.method import METHODS, Method
from .console import announce, complain, progress_bar, say, say_json, say_replaced
from .options import (
    AsJson,
    Foreground,
    ImageArgument,
    InputOptions,
    Preset,
    SearchOptions,
    SplitOptions,
    StepOptions,
    TargetPsnr,
    Thresholds,
    Truth,
)
from .parsing import check_one_target, foreground_classes, given_thresholds, level_counts

_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
_PLOT_SIZE = PreviewSize(side=1200, bars=256, parts=6)
_LEVELS_HELP = (
    f"Number of thresholds, 1 to 254, or auto. The default, {DEFAULT_LEVELS}, gives {DEFAULT_LEVELS + 1} classes."
)


def _file(text: str, *names: str, metavar: str = "FILE") -> Any:
    return Option(*names, help=text, metavar=metavar, readable=False, rich_help_panel="Files to write")


@dataclass(frozen=True)
class FileOptions:
    output: Annotated[
        Path | None,
        _file(
            "Each class painted in its mean. The default is outputs/NAME_METHOD_LEVELS, in a fitting format.",
            "--output",
            "-o",
        ),
    ] = None
    out_dir: Annotated[Path | None, _file("The folder for that default name, in place of outputs.", metavar="DIR")] = (
        None
    )
    binary: Annotated[Path | None, _file("A mask: 255 for the foreground, 0 elsewhere.")] = None
    labels: Annotated[Path | None, _file("Each pixel's class number.")] = None
    overlay: Annotated[Path | None, _file("The classes in colour over the original.")] = None
    plot: Annotated[Path | None, _file("A figure of the original, the classes and the histogram.")] = None

    def images(self) -> dict[Content, Path]:
        named: dict[Content, Path | None] = {
            "image": self.output,
            "labels": self.labels,
            "binary": self.binary,
            "overlay": self.overlay,
        }
        return {content: path for content, path in named.items() if path is not None}

    def check(self) -> None:
        for path in self.images().values():
            if not path.is_dir():  # a folder gets a message of its own
                check_suffix(path)
        if self.plot is not None and self.plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise OptionError(
                f"cannot tell a format from the name {self.plot}; end it in one of {', '.join(_PLOT_SUFFIXES)}"
            )
        if self.output is not None and self.out_dir is not None:
            raise OptionError("-o names the file, and --out-dir the folder for a default name; give only one of them")


def segment(
    image: ImageArgument,
    *,
    preset: Preset = None,
    levels: Annotated[str | None, Option("--levels", "-l", help=_LEVELS_HELP, metavar="N")] = None,
    classes: Annotated[str | None, Option(help="Number of classes: one more than levels.", metavar="N")] = None,
    as_json: AsJson = False,
    files: FileOptions,
    foreground: Foreground = None,
    steps: StepOptions,
    inputs: InputOptions,
    split: SplitOptions,
    truth: Truth = None,
    method: Annotated[
        str | None,
        Option("--method", "-m", help=f"{', '.join(METHODS)}; or else cbo.", metavar="NAME", rich_help_panel="Search"),
    ] = None,
    thresholds: Thresholds = None,
    target_psnr: TargetPsnr = None,
    search: SearchOptions,
) -> None:
    """Threshold one image; print its classes, and write the segmented image, a mask or labels."""
    counts = level_counts(levels, classes)
    if counts and len(counts) > 1:
        raise OptionError("segment takes one number of levels; use otsu-cbo compare for several")
    check_one_target(counts, target_psnr, thresholds)
    if thresholds is not None and method is not None:
        raise OptionError("--thresholds leaves nothing for --method to search; give only one of them")
    target = Target.of(counts and counts[0], target_psnr, given_thresholds(thresholds), preset)
    with checking_options():
        files.check()
        how = target.method(
            Method.of(search.methods([method or "cbo"])[0], search.plain, search.seed, not search.no_polish)
        )
        extras = Extras(baseline=True, preview=_PLOT_SIZE if files.plot else None)
        options = pipeline_options(
            steps.keywords(preset, inputs),
            (target,),
            (how,),
            foreground_classes(foreground),
            criterion=search.chosen_criterion(),
            data_range=inputs.data_range,
            split=split.split(),
            extras=extras,
            truth=truth,
        )
    check_targets(filter(None, (*files.images().values(), files.plot)), [image, *options.files])

    with progress_bar() as progress, process(image, options, progress, announce) as done:
        written = _add_files(image, done, files)
        replaced = done.files.save()

    results = [(outcome.part, outcome.result) for outcome in done.outcomes]
    notes = list(dict.fromkeys(part_warnings(results) + done.files.warnings))
    complain("warning", notes)
    say_replaced(replaced)
    if as_json:
        paths = {name: None if path is None else str(path) for name, path in ({"input": image} | written).items()}
        say_json({"format_version": None} | paths | _content(done.outcomes) | {"warnings": notes})
        return
    for outcome in done.outcomes:
        heading = describe_image(", ".join(filter(None, (str(image), str(outcome.part)))), outcome.result)
        say([heading, *describe_result(outcome.result, outcome.uniform_psnr), *[""] * (len(results) > 1)])
    say(f"Wrote       {path}" for path in done.files.paths)


def _add_files(image: Path, done: Processed, files: FileOptions) -> dict[str, Path | None]:
    """Returns each kind of file by its name in the JSON."""
    parts, first, output = {outcome.part: outcome.best for outcome in done.outcomes}, done.outcomes[0], files.output
    if output is None:
        asked = None if first.target.given else first.target.levels
        levels = asked or max(outcome.result.levels for outcome in done.outcomes)
        stem = (files.out_dir or Path("outputs")) / output_stem(stem_of(image), first.result.method, str(levels))
        output = done.files.add_image(parts, "image", stem, choose_suffix=True)
    for content, path in files.images().items():
        done.files.add_image(parts, content, path)
    if files.plot:
        from .._report.figures import figure_writer, overview

        views = [(str(outcome.part), outcome.preview) for outcome in done.outcomes if outcome.preview]
        done.files.add(files.plot, figure_writer(overview(image.name, views), files.plot))
    return {
        "output": output,
        "labels": files.labels,
        "plot": files.plot,
        "binary": files.binary,
        "overlay": files.overlay,
    }


def _content(outcomes: list[Outcome]) -> dict[str, Any]:
    if outcomes[0].part == WHOLE:
        return outcomes[0].result.to_dict() | {"psnr_uniform": outcomes[0].uniform_psnr}
    content = parts_dict([(outcome.part, outcome.result) for outcome in outcomes])
    for part, outcome in zip(content["parts"], outcomes, strict=True):
        part["psnr_uniform"] = outcome.uniform_psnr
    return content
