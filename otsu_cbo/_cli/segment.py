"""otsu-cbo segment."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from .._choices import table
from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._errors import OptionError, checking_options
from .._files.writing.saving import check_targets
from .._pipeline import contents
from .._pipeline.contents import FURTHER_CONTENTS, IMAGE, Style
from .._pipeline.objects import LeftOut, object_warnings
from .._pipeline.options import Extras, PreviewSize
from .._pipeline.parts import WHOLE, part_warnings, parts_dict
from .._pipeline.profile import check_one_set, profile_cautions
from .._pipeline.run import Processed, process
from .._report.jobs import describe_job, describe_objects
from .._report.terminal import describe_image, describe_result
from .._steps.table import StepKeywords
from .console import announce, chatter_aside, complain, say, say_json, say_replaced
from .options import (
    FILES,
    OBJECTS,
    PIXELS,
    SCORES,
    SEARCH,
    STEPS,
    SWARM,
    AsJson,
    DecimalComma,
    Generated,
    ImageArgument,
    OneBit,
    Outline,
    valued,
    with_options,
)
from .progress import progress_shown
from .segment_files import Found, SegmentFiles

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
        OBJECTS: [table.ObjectKeywords],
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
    save: Annotated[
        Literal["one", "all", "none"], valued("one|none", "With none, only the files named are written.", panel=FILES)
    ] = "one",
    further: Annotated[dict[str, Path | None], _FURTHER_FILES],
    one_bit: OneBit = False,
    outline: Outline = False,
    objects: Annotated[Path | None, valued("FILE", contents.OBJECTS.help, panel=OBJECTS)] = None,
    object_table: Annotated[
        Path | None, valued("FILE", "Count them, and write each one's size and place as CSV.", panel=OBJECTS)
    ] = None,
    profile: Annotated[
        Path | None, valued("FILE", "Each class's share in each slice or time point, as CSV or a plot.", panel=FILES)
    ] = None,
    decimal_comma: DecimalComma = False,
    plot: Annotated[
        Path | None, valued("FILE", "A figure of the original, the classes and the histogram.", panel=FILES)
    ] = None,
) -> None:
    """Threshold one image; print its classes and their sizes, count its objects, and write a mask or labels."""
    if choices["thresholds"] is not None and "method" in choices.given:
        raise OptionError("--thresholds leaves nothing for --method to search; give only one of them")
    named = {name: path for name, path in ({IMAGE.name: output} | further).items() if path is not None}
    style = Style(one_bit, outline)
    files = SegmentFiles(
        image, named, save != "none", out_dir, style, objects, object_table, profile, plot, decimal_comma
    )
    with checking_options():
        files.check_names()
    options = choices.for_one().counting_objects(bool(objects or object_table))
    extras = Extras(baseline=as_json or not options.is_job, preview=_PLOT_SIZE if plot else None)
    if profile:
        check_one_set(options.split, options.reading.pages)
    preset_file = preset_writers(choices)
    check_targets([*files.paths, *preset_file], [image, *options.files])

    with (
        chatter_aside(options.methods),
        progress_shown() as progress,
        process(image, replace(options, extras=extras), progress, announce) as done,
    ):
        found = done.objects(done.outcomes)
        written = files.add_to(done, found)
        for path, writer in preset_file.items():
            done.files.add(path, writer)
        replaced = done.files.save()

    results = [(outcome.part, outcome.result) for outcome in done.outcomes]
    notes = list(dict.fromkeys(part_warnings(results) + object_warnings(found) + done.files.warnings))
    if profile:
        notes += profile_cautions(done.outcomes[0].result)
    complain("warning", notes)
    say_replaced(replaced)
    if as_json:
        paths = {name: None if path is None else str(path) for name, path in ({"input": image} | written).items()}
        say_json({"format_version": None} | paths | _content(done, found) | {"warnings": notes})
    else:
        _tell(image, done, found)


def _tell(image: Path, done: Processed, found: Found) -> None:
    has_parts = len(done.outcomes) > 1
    for outcome in done.outcomes:
        result = outcome.result
        say([describe_image(", ".join(filter(None, (str(image), str(outcome.part)))), result)])
        if found:
            say(describe_objects([found[outcome.part]]))
        say(describe_job(result) if done.options.is_job else describe_result(result, outcome.uniform_psnr))
        if has_parts:
            say([""])
    if found and has_parts:
        say([f"{image}, in all", *describe_objects(list(found.values()))])
    for path in done.files.paths:
        say([f"Wrote       {path}"])


def _content(done: Processed, found: Found) -> dict[str, Any]:
    outcomes = done.whole_outcomes()
    content: dict[str, Any]
    if outcomes[0].part == WHOLE:
        content = outcomes[0].result.to_dict() | {"psnr_uniform": outcomes[0].uniform_psnr}
    else:
        content = parts_dict([(outcome.part, outcome.result) for outcome in outcomes])
        for part, outcome in zip(content["parts"], outcomes, strict=True):
            part["psnr_uniform"] = outcome.uniform_psnr
    if not found:
        return content | {"objects": None, "left_out": None}
    for part, one in zip(content.get("parts", ()), found.values(), strict=False):
        part["objects"] = len(one.rows)
    left_out = LeftOut.in_all([one.left_out for one in found.values()])
    return content | {"objects": sum(len(one.rows) for one in found.values()), "left_out": left_out._asdict()}
