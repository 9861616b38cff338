"""The frozen options that steer an image's way through the pipeline."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

from .._errors import InputError, check_choice, check_positive, check_real, check_whole, checking_options
from .._thresholds.criteria import Criterion
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.method import Method
from .._thresholds.result import Thresholding
from .given import GivenThresholds, ThresholdsLike
from .opening import ImageLike, ReadOptions, is_path
from .parts import Part, Split
from .steps import NO_STEPS, PRESETS, Steps

AUTO = "auto"
DEFAULT_LEVELS = 5
MOST_RUNS = 10_000
_MOST_COUNTS = 1000

Pooled: TypeAlias = Mapping[tuple[int | None, str, str], tuple[int, Thresholding]]
"""The levels asked for and the result on many images together, by channel, target's label and method."""


@dataclass(frozen=True, eq=False)
class Target:
    """What fixes the number of thresholds: a count, a PSNR to reach, thresholds to apply, or else the image's modes."""

    levels: int | None = None
    psnr: float | None = None
    given: GivenThresholds | None = None

    @classmethod
    def of(
        cls,
        levels: object,
        target_psnr: float | None = None,
        thresholds: ThresholdsLike | None = None,
        preset: str | None = None,
    ) -> Self:
        if (levels is None) + (target_psnr is None) + (thresholds is None) < 2:
            asked = {"levels": levels, "target_psnr": target_psnr, "thresholds": thresholds}
            named = [name for name, value in asked.items() if value is not None]
            raise InputError(f"{' and '.join(named)} each fix the number of thresholds; give only one of them")
        if thresholds is not None:
            given = GivenThresholds.of(thresholds)
            return cls(given.levels, given=given)
        if target_psnr is not None:
            with checking_options():
                return cls(psnr=check_real("target_psnr", target_psnr, 0))
        if levels is None:
            with checking_options():
                levels = DEFAULT_LEVELS if preset is None else PRESETS[check_choice("preset", preset, PRESETS)].levels
        is_auto = isinstance(levels, str) and levels == AUTO
        return cls(None if is_auto else check_whole("levels", levels, 1, MOST_LEVELS))

    @classmethod
    def each_of(
        cls,
        levels: object,
        target_psnr: float | None = None,
        thresholds: ThresholdsLike | None = None,
        preset: str | None = None,
    ) -> tuple[Self, ...]:
        """``levels`` may be several counts here."""
        counts = levels if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
        if len(counts := list(islice(counts, _MOST_COUNTS + 1))) > _MOST_COUNTS:
            raise InputError(f"levels lists over {_MOST_COUNTS:,} counts; give each of 1 to {MOST_LEVELS} at most once")
        targets = {(target := cls.of(count, target_psnr, thresholds, preset)).label: target for count in counts}
        if not targets:
            raise InputError("levels is empty; give at least one number of thresholds")
        return tuple(targets.values())

    def method(self, chosen: Method) -> Method:
        """Given thresholds leave a method nothing to search."""
        return Method.given(chosen.seed) if self.given else chosen

    @property
    def label(self) -> str:
        """For file names and reports: "5" for a count, "30dB" for a PSNR."""
        if self.psnr is not None:
            return f"{self.psnr:g}dB"
        return AUTO if self.levels is None else str(self.levels)

    def classes_of(self, part: Part) -> int | None:
        if self.given:
            return len(self.given.for_part(part)) + 1
        return None if self.levels is None else self.levels + 1


class PreviewSize(NamedTuple):
    """The longest side of the picture, the bars of the histogram, and how many of an image's parts get them."""

    side: int
    bars: int
    parts: int


@dataclass(frozen=True, eq=False)
class Extras:
    """What a front end wants beside the results. ``baseline`` is the PSNR of uniform thresholds."""

    labels: bool = False
    baseline: bool = False
    unpolished: bool = False
    ssim: bool = False
    trace: bool = False
    preview: PreviewSize | None = None


NO_EXTRAS, _UNSPLIT = Extras(), Split()


@dataclass(frozen=True, eq=False)
class Options:
    """Every method runs for every target on every part of the image, unless ``pooled`` has the answer."""

    reading: ReadOptions
    targets: tuple[Target, ...]
    methods: tuple[Method, ...]
    criterion: Criterion = "otsu"
    data_range: float | None = None
    split: Split = _UNSPLIT
    runs: int = 1
    extras: Extras = NO_EXTRAS
    pooled: Pooled | None = None
    steps: Steps = NO_STEPS
    truth: ImageLike = None
    foreground: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        check_whole("runs", self.runs, 1, MOST_RUNS)
        if self.data_range is not None:
            check_positive("data_range", self.data_range)
        if self.split.per_channel and (self.reading.channel is not None or self.steps.channel):
            raise InputError("channel takes one channel, and per-channel takes each; give only one of them")
        for method in self.methods:
            method.check_solves(self.criterion)
        if self.steps.active() and any(target.psnr is not None for target in self.targets):
            raise InputError("with steps, more levels need not raise the PSNR; give levels in place of a target PSNR")
        if self.steps.flatten_size and not self.steps.flatten and not any(target.given for target in self.targets):
            raise InputError("flatten_size is the window of a step that is off; add flatten light, dark or shading")

    def steps_for(self, target: Target, part: Part) -> Steps:
        """Saved thresholds bring the steps that they belong to."""
        if not target.given:
            return self.steps
        saved = target.given.steps_for(part)
        if saved.channel and (self.reading.channel is not None or self.split.per_channel):
            raise InputError(f"the saved thresholds are of {saved.channel}; leave out --channel and --per-channel")
        return self.steps.over(saved)

    @property
    def files(self) -> list[Path]:
        """Inputs beside the image, which no output may replace."""
        named = [self.reading.mask, self.truth, *[target.given.file for target in self.targets if target.given]]
        return [Path(source) for source in named if source is not None and is_path(source)]
