"""otsu-cbo segment."""

from pathlib import Path
from typing import Annotated, Any

from .._choices import table
from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._errors import OptionError, checking_options
from .._files.reading.formats import stem_of
from .._files.writing.formats import check_suffix
from .._files.writing.saving import check_targets
from .._pipeline.contents import CONTENTS, FURTHER_CONTENTS, IMAGE
from .._pipeline.options import Extras, PreviewSize
from .._pipeline.outputs import output_stem
from .._pipeline.parts import WHOLE, part_warnings, parts_dict
from .._pipeline.run import Processed, process
from .._report.sheet import check_figure_name
from .._report.terminal import describe_image, describe_result
from .._steps.table import StepKeywords
from .console import announce, complain, progress_bar, say, say_json, say_replaced
from .options import FILES, PIXELS, SCORES, SEARCH, STEPS, SWARM, AsJson, Generated, ImageArgument, valued, with_options

_PLOT_SIZE = PreviewSize(side=1200, bars=256, parts=6)
_OUTPUT_HELP = f"{IMAGE.help} The default is outputs/NAME_METHOD_LEVELS, in a fitting format."
_FURTHER_FILES = Generated(
    {one.name: (Annotated[Path | None, valued("FILE", one.help, panel=FILES)], None) for one in FURTHER_CONTENTS}
)


@with_options(
    {
        None: [table.PresetKeywords, table.LevelsKeyword, table.ClassesKeyword],
        FILES: [table.SavingKeyword],
        STEPS: [StepKeywords],
        PIXELS: [table.PixelKeywords, table.SplitKeywords],
        SCORES: [table.TruthKeywords],
        SEARCH: [
            table.MethodKeyword,
            table.ThresholdsKeyword,
            table.TargetKeyword,
            table.SearchKeywords,
            table.IndexKeyword,
        ],
        SWARM: [table.SwarmKeywords],
    }
)
def segment(
    image: ImageArgument,
    *,
    choices: Choices,
    as_json: AsJson = False,
    output: Annotated[Path | None, valued("FILE", _OUTPUT_HELP, "--output", "-o", panel=FILES)] = None,
    out_dir: Annotated[
        Path | None, valued("DIR", "The folder for that name, in place of outputs.", panel=FILES)
    ] = None,
    further: Annotated[dict[str, Path | None], _FURTHER_FILES],
    plot: Annotated[
        Path | None, valued("FILE", "A figure of the original, the classes and the histogram.", panel=FILES)
    ] = None,
) -> None:
    """Threshold one image; print its classes, and write the segmented image, a mask or labels."""
    if choices["thresholds"] is not None and "method" in choices.given:
        raise OptionError("--thresholds leaves nothing for --method to search; give only one of them")
    named = {name: path for name, path in ({IMAGE.name: output} | further).items() if path is not None}
    with checking_options():
        _check_names(named, out_dir, plot)
    options = choices.for_one(Extras(baseline=True, preview=_PLOT_SIZE if plot else None))
    preset_file = preset_writers(choices)
    check_targets(filter(None, (*named.values(), plot, *preset_file)), [image, *options.files])

    with progress_bar() as progress, process(image, options, progress, announce) as done:
        written = _add_images(image, done, named, out_dir) | {"plot": plot}
        if plot:
            _add_plot(image, done, plot)
        for path, writer in preset_file.items():
            done.files.add(path, writer)
        replaced = done.files.save()

    results = [(outcome.part, outcome.result) for outcome in done.outcomes]
    notes = list(dict.fromkeys(part_warnings(results) + done.files.warnings))
    complain("warning", notes)
    say_replaced(replaced)
    if as_json:
        paths = {name: None if path is None else str(path) for name, path in ({"input": image} | written).items()}
        say_json({"format_version": None} | paths | _content(done) | {"warnings": notes})
        return
    for outcome in done.outcomes:
        heading = describe_image(", ".join(filter(None, (str(image), str(outcome.part)))), outcome.result)
        say([heading, *describe_result(outcome.result, outcome.uniform_psnr), *[""] * (len(results) > 1)])
    say(f"Wrote       {path}" for path in done.files.paths)


def _check_names(named: dict[str, Path], out_dir: Path | None, plot: Path | None) -> None:
    for path in named.values():
        if not path.is_dir():  # a folder gets a message of its own
            check_suffix(path)
    if plot is not None:
        check_figure_name(plot)
    if IMAGE.name in named and out_dir is not None:
        raise OptionError("-o names the file, and --out-dir the folder for a default name; give only one of them")


def _add_images(image: Path, done: Processed, named: dict[str, Path], out_dir: Path | None) -> dict[str, Path | None]:
    """Returns each kind of file by its name in the JSON."""
    parts = {outcome.part: outcome.best for outcome in done.outcomes}
    written = {content.field: named.get(name) for name, content in CONTENTS.items()}
    if IMAGE.name not in named:
        first = done.outcomes[0]
        asked = None if first.target.given else first.target.levels
        levels = asked or max(outcome.result.levels for outcome in done.outcomes)
        stem = (out_dir or Path("outputs")) / output_stem(stem_of(image), first.result.method, str(levels))
        written[IMAGE.field] = done.files.add_image(parts, IMAGE, stem, choose_suffix=True)
    for name, path in named.items():
        done.files.add_image(parts, CONTENTS[name], path)
    return written


def _add_plot(image: Path, done: Processed, path: Path) -> None:
    from .._report.figures import figure_writer, overview

    views = [(str(outcome.part), outcome.preview) for outcome in done.outcomes if outcome.preview]
    done.files.add(path, figure_writer(overview(image.name, views), path))


def _content(done: Processed) -> dict[str, Any]:
    outcomes = done.whole_outcomes()
    if outcomes[0].part == WHOLE:
        return outcomes[0].result.to_dict() | {"psnr_uniform": outcomes[0].uniform_psnr}
    content = parts_dict([(outcome.part, outcome.result) for outcome in outcomes])
    for part, outcome in zip(content["parts"], outcomes, strict=True):
        part["psnr_uniform"] = outcome.uniform_psnr
    return content
