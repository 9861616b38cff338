"""Every option beside the steps, in the groups that calls and commands take together."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, TypedDict

from .._files.reading.palettes import PALETTE_MODES
from .._files.source import MAX_PIXELS
from .._options.kinds import (
    Axis,
    Choice,
    Counts,
    File,
    Number,
    Numbers,
    Positive,
    Range,
    Spacing,
    Unit,
    Whole,
    WholeNumbers,
)
from .._options.option import Option, options_of, switch
from .._pipeline.foreground import Foreground
from .._pipeline.given import ThresholdsLike
from .._pipeline.opening import ImageLike
from .._pixels.arrays import ChannelAxis
from .._pixels.bands import TRANSPARENCIES
from .._steps.table import ChannelKeyword, StepKeywords
from .._thresholds.criteria import CRITERIA, OTSU, Tsallis
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.method import METHODS, MOST_EVALUATIONS, MethodLike
from .._thresholds.swarm import swarm_settings
from .built_in import BUILT_IN
from .kinds import CriterionChoice, MethodChoice, MethodList, PathName, PresetName, Thresholds

DEFAULT_LEVELS = 5
MOST_RUNS = 10_000
MOST_WORKERS = 1024


class LevelsKeyword(TypedDict, total=False):
    levels: Annotated[
        int | str | Iterable[int] | None,
        Option(
            Counts(1, MOST_LEVELS),
            "N",
            f"The number of thresholds, 1 to {MOST_LEVELS}, or auto for the histogram's modes. The default is the "
            f"preset's, or {DEFAULT_LEVELS}.",
            aliases=("-l",),
        ),
    ]


class PresetKeywords(TypedDict, total=False):
    preset: Annotated[
        Any,
        Option(
            PresetName(),
            "NAME|FILE",
            f"Options for a job: {', '.join(BUILT_IN)}, or a TOML file. Those given beside it win.",
            saved=False,
            aliases=("-p",),
        ),
    ]


class ClassesKeyword(TypedDict, total=False):
    classes: Annotated[
        int | str | Iterable[int] | None,
        Option(Counts(2, MOST_LEVELS + 1), "N", "In place of --levels: the number of classes, which is one more."),
    ]


class SavingKeyword(TypedDict, total=False):
    save_preset: Annotated[
        str | os.PathLike[str] | None,
        Option(PathName(), "FILE", "Write the options chosen here to a TOML file, for --preset.", saved=False),
    ]


class PixelKeywords(TypedDict, total=False):
    mask: Annotated[
        ImageLike,
        Option(
            File(),
            "FILE",
            "Use only the pixels that are non-zero in this image. A plane may serve a volume, and a folder a batch.",
            saved=False,
        ),
    ]
    mask_value: Annotated[
        float | Sequence[float] | None,
        Option(Numbers(), "K,K", "Use the pixels where the mask has one of these values.", off=None),
    ]
    invert_mask: Annotated[bool, switch("Use the pixels outside the mask.")]
    ignore_value: Annotated[
        float | Sequence[float] | None,
        Option(Numbers(), "V,V", "Ignore pixels of these values; in colour, those with one in all bands.", off=None),
    ]
    valid_range: Annotated[
        tuple[float | None, float | None] | None,
        Option(Range(), "LOW,HIGH", "Ignore grey values outside this range. Either end may be open.", off=None),
    ]
    transparency: Annotated[
        str | None,
        Option(
            Choice(TRANSPARENCIES),
            "MODE",
            "ignore transparent pixels (the default), lay them on white, or take all as opaque.",
        ),
    ]
    palette: Annotated[
        str,
        Option(
            Choice(PALETTE_MODES), "MODE", "What a palette image's data is: auto, colours or indices.", default="auto"
        ),
    ]
    series: Annotated[
        int | None,
        Option(Whole(), "N", "Which image of a file or folder that holds several, counted from 0.", off=None),
    ]
    resolution: Annotated[
        int, Option(Whole(), "N", "A level of a pyramid in TIFF or OME-Zarr; 0 is the full one.", default=0)
    ]
    channel_axis: Annotated[
        ChannelAxis,
        Option(
            Axis(),
            "AXIS",
            "Where an array, .npy or TIFF file has its channels: an axis, none, or auto for a last axis of 3 or 4.",
            default="auto",
        ),
    ]
    spacing: Annotated[
        float | Sequence[float] | None,
        Option(Spacing(), "STEP", "The size of a pixel, in place of the file's: one step, or Y,X, or Z,Y,X.", off=None),
    ]
    unit: Annotated[str | None, Option(Unit(), "UNIT", "The unit of the spacing, such as nm, um, mm or m.", off=None)]
    data_range: Annotated[
        float | None,
        Option(Positive(), "PEAK", "The peak for PSNR, and white in a float colour image.", off=None),
    ]
    max_pixels: Annotated[
        int, Option(Whole(1), "N", "Refuse a file whose planes have more pixels.", default=MAX_PIXELS, saved=False)
    ]
    workers: Annotated[
        int | None,
        Option(
            Whole(1, MOST_WORKERS), "N", "The most threads for one image; or else one a core, up to 8.", saved=False
        ),
    ]


class SplitKeywords(TypedDict, total=False):
    per_channel: Annotated[bool, switch("Threshold each channel alone; RGB stays colour.")]
    per_slice: Annotated[bool, switch("Threshold each slice of a volume alone.")]
    per_frame: Annotated[bool, switch("Threshold each time point alone.")]


class MethodKeyword(TypedDict, total=False):
    method: Annotated[
        MethodLike,
        Option(MethodChoice(METHODS), "NAME", f"How to search: {', '.join(METHODS)}.", default="cbo", aliases=("-m",)),
    ]


class TargetKeyword(TypedDict, total=False):
    target_psnr: Annotated[
        float | None, Option(Number(), "DB", "In place of --levels: the fewest levels that reach this PSNR.")
    ]


class ThresholdsKeyword(TypedDict, total=False):
    thresholds: Annotated[
        ThresholdsLike | None,
        Option(Thresholds(), "LIST|FILE", "Apply these numbers, or those of a saved result with its steps."),
    ]


class SeedKeyword(TypedDict, total=False):
    seed: Annotated[int, Option(Whole(), "S", "The same input, options and seed give the same result.", default=0)]


class SearchKeywords(SeedKeyword, total=False):
    criterion: Annotated[
        str | Tsallis | Callable[..., Any],
        Option(CriterionChoice(CRITERIA), "NAME", f"What to optimise: {', '.join(CRITERIA)}.", default=OTSU.name),
    ]
    plain: Annotated[bool, switch("Run the swarms as published: one swarm, no polish.")]
    polish: Annotated[bool, switch("Whether a local search follows the swarms.", default=True)]


class TruthKeywords(TypedDict, total=False):
    foreground: Annotated[
        Foreground,
        Option(
            WholeNumbers(0, MOST_LEVELS, each="a foreground class"),
            "LIST",
            "The classes that a mask has white, counted from 0; or else the brightest.",
            off=None,
        ),
    ]
    truth: Annotated[
        ImageLike,
        Option(File(), "FILE", "Score against this mask or label image. A batch also takes a folder.", saved=False),
    ]


class ObjectKeywords(TypedDict, total=False):
    split: Annotated[bool, switch("Count objects, and part those that touch.")]
    exclude_edge: Annotated[bool, switch("Count objects, but not those that touch the edge of the image or the mask.")]
    min_object: Annotated[
        int | None,
        Option(
            Whole(),
            "N",
            "Count only objects of at least N pixels; 0 keeps all. The default is a tenth of the usual object.",
            off=None,
        ),
    ]


class ContestKeywords(TypedDict, total=False):
    methods: Annotated[
        Sequence[MethodLike] | None,
        Option(
            MethodList(METHODS),
            "LIST",
            f"Some of {','.join(METHODS)}, and your own as module:function; or else all that can solve the criterion.",
            aliases=("--method", "-m"),
        ),
    ]
    runs: Annotated[
        int, Option(Whole(1, MOST_RUNS), "R", "Runs of each swarm and optimiser, with consecutive seeds.", default=1)
    ]
    budget: Annotated[
        int | None,
        Option(Whole(1, MOST_EVALUATIONS), "N", "Give each swarm and optimiser this many evaluations a run.", off=None),
    ]
    ssim: Annotated[bool, switch("Whether to work out SSIM, which costs a pass over the pixels.", True, saved=False)]
    fsim: Annotated[bool, switch("Work out the feature similarity index too.", saved=False)]


class PooledKeyword(TypedDict, total=False):
    pooled: Annotated[bool, switch("Find one set of thresholds on the summed histogram, and apply it to every image.")]


class FitKeywords(SeedKeyword, ChannelKeyword, total=False):
    unlabelled: Annotated[
        float | None,
        Option(
            Number(-math.inf),
            "V",
            "The truth's pixels of this value are not scored, so that a few strokes can be the truth.",
            saved=False,
        ),
    ]
    evaluations: Annotated[
        int, Option(Whole(1, 100_000), "N", "How many candidates the swarm tries.", default=192, saved=False)
    ]
    estimate: Annotated[
        bool, switch("Whether to fit again without each example, for the score to expect.", True, saved=False)
    ]


def _swarm_option(setting: str, kind: Whole | Number, text: str) -> Option:
    """Its help gives the value that it has by default, and under --plain."""
    usual, plain = (getattr(swarm_settings(plain=plain), setting) for plain in (False, True))
    default = "by the levels" if usual is None else f"{usual:,g}"
    if plain != usual:
        default += f"; {plain:,g} with --plain"
    return Option(kind, "N" if isinstance(kind, Whole) else "X", f"{text} Default {default}.")


class IndexKeyword(TypedDict, total=False):
    """The library has `Tsallis` for this."""

    q: Annotated[float, Option(Positive(), "Q", f"The entropic index of tsallis ({Tsallis.q} if not given).")]


class SwarmKeywords(TypedDict, total=False):
    """The library has `swarm_settings` for these."""

    swarms: Annotated[int, _swarm_option("swarms", Whole(1), "Independent swarms.")]
    particles: Annotated[int, _swarm_option("particles", Whole(2), "Particles in each swarm.")]
    max_steps: Annotated[int, _swarm_option("max_steps", Whole(0, MOST_EVALUATIONS), "The most steps a swarm takes.")]
    stall_steps: Annotated[
        int, _swarm_option("stall_steps", Whole(1, MOST_EVALUATIONS), "Replace a swarm that has rested so many steps.")
    ]
    drift: Annotated[float, _swarm_option("drift", Number(), "CBO-ME: pull towards the consensus (lambda).")]
    noise: Annotated[float, _swarm_option("noise", Number(), "CBO-ME: strength of the noise (sigma).")]
    alpha: Annotated[float, _swarm_option("alpha", Number(), "CBO-ME: starting sharpness of the consensus.")]
    selection: Annotated[
        float, _swarm_option("selection", Number(0, 1), "CBO-ME: strength of random selection (mu), 0 to 1.")
    ]
    min_particles: Annotated[int, _swarm_option("min_particles", Whole(1), "CBO-ME: the size that selection stops at.")]


_GROUPS = (
    PresetKeywords,
    SavingKeyword,
    LevelsKeyword,
    ClassesKeyword,
    TargetKeyword,
    ThresholdsKeyword,
    PixelKeywords,
    SplitKeywords,
    StepKeywords,
    MethodKeyword,
    ContestKeywords,
    PooledKeyword,
    SearchKeywords,
    IndexKeyword,
    SwarmKeywords,
    TruthKeywords,
    ObjectKeywords,
    FitKeywords,
)
OPTIONS: dict[str, Option] = {name: option for group in _GROUPS for name, option in options_of(group).items()}
