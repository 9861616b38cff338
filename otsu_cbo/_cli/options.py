"""Options that several commands share, each declared once."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Context, Exit, Option

from .._calls.keywords import ImageKeywords
from .._errors import OptionError, check_choice, check_whole
from .._files.source import MAX_PIXELS
from .._pipeline.opening import ReadKeywords
from .._pipeline.options import DEFAULT_LEVELS, MOST_RUNS
from .._pipeline.parts import Split
from .._pipeline.steps import COLOUR_MEASURES, PRESETS
from .._thresholds.criteria import CRITERIA, Tsallis
from .._thresholds.method import METHODS, MOST_EVALUATIONS, methods_for
from .._thresholds.swarm import SWARMS, swarm_settings
from ..optimize import CBO, PSO
from .parsing import level_counts, numbers, value_range


def _in_panel(panel: str, metavar: str, text: str) -> Any:
    """A ``metavar`` that starts with dashes is the name of a flag without a value."""
    if metavar.startswith("--"):
        return Option(metavar, metavar="", help=text, rich_help_panel=panel)
    return Option(help=text, metavar=metavar, rich_help_panel=panel, readable=False)


_step = partial(_in_panel, "Steps around the search, in order")
_input, _search = partial(_in_panel, "Which pixels"), partial(_in_panel, "Search")


written, scored = partial(_in_panel, "Files to write"), partial(_in_panel, "Scores")
running = partial(_in_panel, "Running")


def _swarm(setting: str, metavar: str, text: str) -> Any:
    """A swarm's setting, with the value that it has by default and under --plain."""
    usual, plain = (
        ("none" if plain else "by the levels")
        if (value := getattr(swarm_settings(plain=plain), setting)) is None
        else f"{value:,g}"
        for plain in (False, True)
    )
    return _in_panel(
        "Swarm (defaults are CBO-ME's)",
        metavar,
        f"{text} Default {usual}" + f"; {plain} with --plain" * (plain != usual) + ".",
    )


def _show_help(context: Context, asked: bool) -> None:
    if asked:
        print(context.get_help())
        raise Exit


# Typer's own help option shows a type after its name.
Help = Annotated[bool, Option("--help", "-h", metavar="", callback=_show_help, is_eager=True, help="Show this help.")]

# Whether a path can be read is for the library to say, with the exit status of a bad input.
ImageArgument = Annotated[
    Path,
    Argument(
        help="An image file, or a folder that holds a DICOM series, an OME-Zarr store or slices.",
        metavar="IMAGE",
        readable=False,
    ),
]
AsJson = Annotated[bool, Option("--json", metavar="", help="Print one JSON object in place of the text.")]
OutDir = Annotated[Path, Option("--out-dir", "-o", help="Where to write.", metavar="DIR", readable=False)]
Thresholds = Annotated[str | None, _search("LIST|FILE", "Apply these instead: 40,90,150, or a file saved from --json.")]
TargetPsnr = Annotated[float | None, _search("DB", "Use the fewest levels that reach this PSNR.")]
Foreground = Annotated[str | None, written("LIST", "The classes that a mask has white, from 0; or else the brightest.")]
Preset = Annotated[
    str | None, Option("--preset", "-p", help=f"Steps and two classes for a job: {', '.join(PRESETS)}.", metavar="NAME")
]
Truth = Annotated[Path | None, scored("FILE", "Score against this mask or label image. batch also takes a folder.")]


@dataclass(frozen=True)
class InputOptions:
    mask: Annotated[
        Path | None,
        _input("FILE", "Use only pixels that are non-zero in this image. batch also takes a folder of them."),
    ] = None
    mask_value: Annotated[str | None, _input("K,K", "Use the pixels where the mask has one of these values.")] = None
    invert_mask: Annotated[bool, _input("--invert-mask", "Use the pixels outside the mask.")] = False
    ignore_value: Annotated[list[str] | None, _input("V,V", "Ignore pixels of these values, such as 0,65535.")] = None
    valid_range: Annotated[str | None, _input("LOW,HIGH", "Ignore other values. Either end may be left out.")] = None
    transparency: Annotated[
        str | None, _input("MODE", "ignore transparent pixels (the default), lay them on white, or take all as opaque.")
    ] = None
    palette: Annotated[str, _input("MODE", "What a palette image's data is: auto, colours or indices.")] = "auto"
    series: Annotated[int | None, _input("N", "Which image of a file or folder that holds several, from 0.")] = None
    channel: Annotated[str | None, _input("K", f"Use this channel, from 0, or {', '.join(COLOUR_MEASURES)}.")] = None
    channel_axis: Annotated[
        str, _input("AXIS", "Where a .npy or TIFF file has its channels: auto, none or an axis.")
    ] = "auto"
    data_range: Annotated[float | None, _input("PEAK", "The peak for PSNR, in place of the type's range.")] = None
    max_pixels: Annotated[int, _input("N", "Refuse a file with larger planes.")] = MAX_PIXELS
    workers: Annotated[int | None, _input("N", "The most threads to use on one image.")] = None

    def keywords(self) -> ReadKeywords:
        axis = self.channel_axis.lower()
        if not re.fullmatch(r"auto|none|-?[0-9]+", axis):
            raise OptionError(f"--channel-axis is {axis!r}; give auto, none or the number of an axis")
        if len(self.ignore_value or ()) > 1:
            raise OptionError("--ignore-value is repeated; give it once, with one number or a list such as 0,65535")
        ignored = numbers("--ignore-value", self.ignore_value[0] if self.ignore_value else None)
        return ReadKeywords(
            mask=self.mask,
            mask_value=numbers("--mask-value", self.mask_value),
            invert_mask=self.invert_mask,
            valid_range=value_range(self.valid_range),
            transparency=self.transparency,
            palette=self.palette,
            series=self.series,
            channel_axis="auto" if axis == "auto" else None if axis == "none" else int(axis),
            channel=int(self.channel) if re.fullmatch("-?[0-9]{1,9}", self.channel or "") else self.channel,  # type: ignore[arg-type]
            ignore_value=ignored[0] if ignored and len(ignored) == 1 else ignored,
            max_pixels=self.max_pixels,
            workers=self.workers,
        )


@dataclass(frozen=True)
class StepOptions:
    despeckle: Annotated[int | None, _step("SIZE", "Median filter against specks; try 3.")] = None
    smooth: Annotated[float | None, _step("SIGMA", "Gaussian filter against noise; try 1.")] = None
    flatten: Annotated[
        str | None, _step("KIND", "Even out a light or dark background, or a smooth shading; or none.")
    ] = None
    flatten_size: Annotated[float | None, _step("PX", "Its window, if not the one estimated from the image.")] = None
    log: Annotated[bool, _step("--log", "Search on a logarithmic scale, as radar intensities need.")] = False
    clean: Annotated[float | None, _step("STRENGTH", "Let neighbours outvote a doubtful label; try 1.")] = None
    min_size: Annotated[int | None, _step("N", "Merge away regions under N pixels.")] = None

    def keywords(self, preset: str | None, inputs: InputOptions) -> ImageKeywords:
        """Those of the library, for the image and its steps."""
        size = self.flatten_size
        own = vars(self) | {
            "preset": preset,
            "log": self.log or None,
            "flatten_size": size and (size if size % 1 else int(size)),
        }
        return cast(ImageKeywords, inputs.keywords() | own)


@dataclass(frozen=True)
class SplitOptions:
    per_channel: Annotated[bool, _input("--per-channel", "Threshold each channel alone; RGB stays colour.")] = False
    per_slice: Annotated[bool, _input("--per-slice", "Threshold each slice of a volume alone.")] = False
    per_frame: Annotated[bool, _input("--per-frame", "Threshold each time point alone.")] = False

    def split(self) -> Split:
        return Split(**vars(self))


@dataclass(frozen=True)
class SearchOptions:
    criterion: Annotated[str, _search("NAME", f"What to optimise: {', '.join(CRITERIA)}.")] = "otsu"
    q: Annotated[float | None, _search("Q", f"The entropic index of tsallis ({Tsallis().q} if not given).")] = None
    plain: Annotated[bool, _search("--plain", "Run the swarms as published: one swarm, no polish.")] = False
    no_polish: Annotated[bool, _search("--no-polish", "Leave out the local search after the swarms.")] = False
    seed: Annotated[int, _search("S", "The same seed gives the same thresholds.")] = 0
    swarms: Annotated[int | None, _swarm("swarms", "N", "Independent swarms.")] = None
    particles: Annotated[int | None, _swarm("particles", "N", "Particles in each swarm.")] = None
    max_steps: Annotated[int | None, _swarm("max_steps", "N", "The most steps a swarm takes.")] = None
    stall_steps: Annotated[
        int | None, _swarm("stall_steps", "N", "Replace a swarm that has rested this many steps.")
    ] = None
    drift: Annotated[float | None, _swarm("drift", "X", "CBO-ME: pull towards the consensus (lambda).")] = None
    noise: Annotated[float | None, _swarm("noise", "X", "CBO-ME: strength of the noise (sigma).")] = None
    alpha: Annotated[float | None, _swarm("alpha", "X", "CBO-ME: starting sharpness of the consensus.")] = None
    selection: Annotated[
        float | None, _swarm("selection", "X", "CBO-ME: strength of random selection (mu), 0 to 1.")
    ] = None
    min_particles: Annotated[int | None, _swarm("min_particles", "N", "CBO-ME: the size that selection stops at.")] = (
        None
    )

    def chosen_criterion(self) -> str | Tsallis:
        check_choice("--criterion", self.criterion, CRITERIA)
        if self.q is not None and self.criterion != "tsallis":
            raise OptionError("--q belongs to the Tsallis criterion; add --criterion tsallis")
        return self.criterion if self.q is None else Tsallis(self.q)

    def methods(self, names: Sequence[str]) -> list[str | CBO | PSO]:
        """The named methods, each swarm with those of the given settings that it has."""
        given = {name: value for name, value in vars(self).items() if name in vars(CBO()) and value is not None}
        for key in given.keys() & {"max_steps", "stall_steps"}:
            check_whole(f"--{key.replace('_', '-')}", given[key], int(key == "stall_steps"), MOST_EVALUATIONS)
        unused = dict(given)
        methods: list[str | CBO | PSO] = []
        for name in names:
            if check_choice("the method", name, METHODS) not in SWARMS:
                methods.append(name)
                continue
            own = {key: value for key, value in given.items() if key in vars(swarm_settings(name))}
            unused = {key: value for key, value in unused.items() if key not in own}
            methods.append(swarm_settings(name, plain=self.plain, **own))
        for key in unused:
            raise OptionError(
                f"--{key.replace('_', '-')} is not a setting of {' or '.join(names)}; leave it out, or use cbo"
            )
        return methods


@dataclass(frozen=True)
class ContestOptions:
    levels: Annotated[
        str | None,
        Option(
            "--levels",
            "-l",
            help=f"Thresholds, as 5, 2,3,5, 2-8 or auto. The default, {DEFAULT_LEVELS}, gives one class more.",
            metavar="LIST",
        ),
    ] = None
    classes: Annotated[
        str | None, Option(help="The same, counted in classes: one more than levels.", metavar="LIST")
    ] = None
    methods: Annotated[
        str | None,
        Option("--methods", "--method", "-m", help=f"Some of {','.join(METHODS)}; all if not given.", metavar="LIST"),
    ] = None
    runs: Annotated[int, scored("R", "Runs of each swarm, with consecutive seeds.")] = 1
    budget: Annotated[int | None, scored("N", "Give each swarm method exactly this many evaluations a run.")] = None

    no_ssim: Annotated[bool, scored("--no-ssim", "Leave SSIM out, which saves a pass over the pixels.")] = False

    def level_counts(self) -> list[Any] | None:
        return level_counts(self.levels, self.classes)

    def chosen_methods(self, search: SearchOptions) -> list[str | CBO | PSO]:
        check_whole("--runs", self.runs, 1, MOST_RUNS)
        names = methods_for(search.criterion) if self.methods is None else re.split(r"[,\s]+", self.methods.strip())
        return search.methods(names)


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass parameter as an option, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: one.annotation for name, one in own.items() if is_dataclass(one.annotation)}
    parameters = [
        inner.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, one in own.items()
        for inner in (inspect.signature(groups[name]).parameters.values() if name in groups else [one])
    ]

    parameters.append(inspect.Parameter("show_help", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Help))

    @wraps(command)
    def run(show_help: bool, **given: Any) -> None:
        built = {
            name: group(**{field.name: given.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        command(**given, **built)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run
