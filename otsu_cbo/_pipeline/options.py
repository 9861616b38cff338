"""The frozen options that steer an image's way through the pipeline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from .._errors import InputError
from .._files.source import SourceImage
from .._options.kinds import AUTO
from .._steps.chosen import Steps
from .._thresholds.criteria import OTSU, Criterion, traits_of
from .._thresholds.method import Method
from .._thresholds.result import Thresholding
from .given import GivenThresholds
from .opening import ImageLike, ReadOptions, is_path
from .parts import Part, Split

Pooled: TypeAlias = Mapping[tuple[int | None, str, str], tuple[int, Thresholding]]
"""The levels asked for and the result on many images together, by channel, target's label and method."""


@dataclass(frozen=True, eq=False)
class Target:
    """What fixes the number of thresholds: a count, a PSNR to reach, thresholds to apply, or else the image's modes."""

    levels: int | None = None
    psnr: float | None = None
    given: GivenThresholds | None = None

    @property
    def label(self) -> str:
        """For file names and reports: "5" for a count, "30dB" for a PSNR."""
        if self.psnr is not None:
            return f"{self.psnr:g}dB"
        return AUTO if self.levels is None else str(self.levels)

    def classes_of(self, part: Part) -> int | None:
        if self.given:
            return len(self.given.for_part(part).thresholds) + 1
        return None if self.levels is None else self.levels + 1


class PreviewSize(NamedTuple):
    """The longest side of the picture, the bars of the histogram, and how many of an image's parts get them."""

    side: int
    bars: int
    parts: int


@dataclass(frozen=True, eq=False)
class Extras:
    """What a front end wants beside the results. ``baseline`` is the PSNR of uniform thresholds.

    ``ceiling`` is that of Otsu's optimum on the original, which no segmentation into so many classes can beat.
    """

    labels: bool = False
    baseline: bool = False
    unpolished: bool = False
    ssim: bool = False
    trace: bool = False
    preview: PreviewSize | None = None
    fsim: bool = False
    ceiling: bool = False


@dataclass(frozen=True)
class ObjectRule:
    """The table of options says what the fields mean."""

    split: bool = False
    exclude_edge: bool = False
    min_object: int | None = None


@dataclass(frozen=True, eq=False)
class Options:
    """Every method runs for every target on every part of the image, unless ``pooled`` has the answer.

    ``wording`` puts a warning into the front end's own words. ``preset_file`` is where some of this came from. The
    pipeline sets ``on_pages`` while it works through a document of several. With ``objects``, front ends count those.
    """

    reading: ReadOptions
    targets: tuple[Target, ...]
    methods: tuple[Method, ...]
    criterion: Criterion = OTSU.name
    data_range: float | None = None
    split: Split = field(default_factory=Split)
    runs: int = 1
    extras: Extras = field(default_factory=Extras)
    pooled: Pooled | None = None
    steps: Steps = field(default_factory=Steps)
    truth: ImageLike = None
    foreground: tuple[int, ...] | None = None
    wording: Callable[[str], str] = str
    preset_file: Path | None = None
    on_pages: bool = False
    has_preset: bool = False
    objects: ObjectRule | None = None

    def __post_init__(self) -> None:
        if self.split.per_channel and (self.reading.channel is not None or self.steps["channel"]):
            raise InputError("channel takes one channel, and per-channel takes each; give only one of them")
        for method in self.methods:
            method.check_solves(self.criterion)
        traits = traits_of(self.criterion)
        if traits.one_level and any(target.levels not in (0, 1) for target in self.targets):
            raise InputError(f"the {traits.name} criterion finds one threshold; give 2 classes, or another criterion")
        if self.steps.active() and any(target.psnr is not None for target in self.targets):
            raise InputError("with steps, more levels need not raise the PSNR; give levels in place of a target PSNR")
        if not any(target.given for target in self.targets):
            self.steps.check_needs()

    @property
    def is_job(self) -> bool:
        """Whether the user is after a mask, sizes or a count, and not after the thresholds' PSNR."""
        saved = [one.steps for target in self.targets if target.given for one in target.given.sets.values()]
        return self.has_preset or self.objects is not None or any(steps.active() for steps in (self.steps, *saved))

    @property
    def is_study(self) -> bool:
        """Whether the user is after a comparison of the methods."""
        return self.runs > 1 or any(method.is_users for method in self.methods)

    def counting_objects(self, asked: bool = True) -> "Options":
        return replace(self, objects=self.objects or ObjectRule()) if asked else self

    def has_pages(self, image: SourceImage) -> bool:
        """Whether it is taken apart into pages, beyond what ``split`` asks for."""
        return self.reading.pages and (len(image.raster.shape) > 2 or bool(image.pages))

    def split_of(self, image: SourceImage) -> Split:
        return replace(self.split, per_slice=True) if self.has_pages(image) else self.split

    def steps_for(self, target: Target, part: Part) -> Steps:
        """Saved thresholds bring the steps that they belong to."""
        if not target.given:
            return self.steps
        saved = target.given.for_part(part)
        measure = saved.steps["channel"]
        if measure and (self.reading.channel is not None or self.split.per_channel):
            raise InputError(f"the saved thresholds are of {measure}; leave out --channel and --per-channel")
        return saved.steps_under(self.steps)

    @property
    def files(self) -> list[Path]:
        """Inputs beside the image, which no output may replace."""
        saved = [target.given.file for target in self.targets if target.given]
        named = [self.reading.mask, self.truth, self.preset_file, *saved]
        return [Path(source) for source in named if source is not None and is_path(source)]
