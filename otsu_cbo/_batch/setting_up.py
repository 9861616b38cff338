"""From a user's choices to a batch's plan, its images and its workers."""

import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._choices.table import MOST_WORKERS
from .._errors import InputError, check_choice, check_whole, checking_options
from .._files.reading.decoding import DecodeOptions
from .._files.reading.formats import is_store
from .._files.reading.opening import open_file
from .._files.writing.formats import OUTPUT_FORMATS, suits
from .._files.writing.saving import identity
from .._pipeline.contents import FURTHER_CONTENTS, IMAGE, OBJECTS, OutputContent, Style
from .._pipeline.opening import is_path
from .._pipeline.options import Extras, Options, PreviewSize
from .._pixels.blocks import usable_cores
from .._pixels.raster import Progress
from .._report.cards import HISTOGRAM_BARS
from .._thresholds.criteria import Custom
from .discovery import Listing, find_images
from .partners import PartnerFolder
from .plan import Plan
from .records import Records
from .report import BatchReport, ReportOptions
from .run import Runner, run_batch
from .workers import LocalWorkers, check_can_be_sent

# For up to so many images, the longest side of a thumbnail and of the large view.
_PICTURE_SIDES = ((60, 256, 1600), (500, 256, 800), (math.inf, 112, 400))


@dataclass(frozen=True)
class Outputs:
    """``further`` says of each content beside the image whether it is wanted."""

    out_dir: str | os.PathLike[str]
    save: str
    further: Mapping[str, bool]
    reports: ReportOptions
    style: Style
    format: str | None

    def contents(self) -> tuple[OutputContent, ...]:
        wanted = [content for content in (*FURTHER_CONTENTS, OBJECTS) if self.further.get(content.name)]
        if check_choice("save", self.save, ("one", "all", "none")) != "none":
            wanted.insert(0, IMAGE)
        self.style.check_applies(wanted)
        contents = tuple(content.styled(self.style) for content in wanted)
        for content in contents:
            if self.suffix and not suits(content, self.suffix):
                remedy = "give --save none" if content is IMAGE else f"leave out --{content.name}"
                raise InputError(f"{self.suffix} cannot hold {content.noun}; {remedy}, or choose another format")
        return contents

    @property
    def suffix(self) -> str:
        if self.format is None:
            return ""
        return "." + check_choice("format", str(self.format).lower().lstrip("."), [one[1:] for one in OUTPUT_FORMATS])


@dataclass(frozen=True)
class Running:
    resume: bool
    jobs: int | None
    executor: Executor | None
    progress: Progress | None

    def processes(self) -> int:
        if self.executor is not None and self.jobs is not None:
            raise InputError("jobs counts local processes, which an executor replaces; give only one of them")
        return usable_cores() if self.jobs is None else check_whole("jobs", self.jobs, 1, MOST_WORKERS)


def run_folder(folder: Any, recursive: bool, choices: Choices, outputs: Outputs, running: Running) -> BatchReport:
    options = _with_absolute_paths(choices.for_contest().counting_objects(bool(outputs.further.get(OBJECTS.name))))
    preset_file = preset_writers(choices)
    with checking_options():
        _check_pooling(choices["pooled"], options)
        _check_functions(options, running)
        processes, contents = running.processes(), outputs.contents()
        for content in contents:
            content.check_channels(options.split.per_channel)

    reading, out_dir = options.reading, Path(outputs.out_dir)
    partners = _partner_folders({"mask": reading.mask, "truth": options.truth}, reading.max_pixels)
    listing = _images(folder, recursive, out_dir, options.files, partners.values())
    processes = min(processes, len(listing.images))
    threads = reading.workers or (1 if running.executor else max(1, usable_cores() // processes))
    _, side, large_side = next(sides for sides in _PICTURE_SIDES if len(listing.images) <= sides[0])
    preview = PreviewSize(large_side, HISTOGRAM_BARS, parts=1)
    compares = options.is_study or (len(options.methods) > 1 and not options.is_job)
    similarities = {"ssim": choices["ssim"], "fsim": choices["fsim"]}
    extras = Extras(baseline=True, ceiling=True, unpolished=True, trace=compares, preview=preview, **similarities)
    plan = Plan(
        folder=listing.root,
        out_dir=out_dir.absolute(),
        options=replace(options, reading=replace(reading, workers=threads), extras=extras),
        pooled=choices["pooled"],
        save=outputs.save,
        contents=contents,
        thumbnail_side=side,
        suffix=outputs.suffix,
        style=outputs.style,
    )
    with ExitStack() as cleanup:
        cleanup.enter_context(Records(plan.out_dir).locked())
        runner = Runner(running.executor or cleanup.enter_context(LocalWorkers(processes)), running.progress)
        report = run_batch(plan, listing, partners, runner, running.resume, outputs.reports, preset_file)
    return replace(report, files=(*(out_dir / file.name for file in report.files), *preset_file))


def _with_absolute_paths(options: Options) -> Options:
    """A cluster's workers have their own working folder."""
    mask, truth = (Path(one).absolute() if is_path(one) else one for one in (options.reading.mask, options.truth))
    preset_file = options.preset_file and options.preset_file.absolute()
    return replace(options, reading=replace(options.reading, mask=mask), truth=truth, preset_file=preset_file)


def _check_functions(options: Options, running: Running) -> None:
    optimisers = [method for method in options.methods if method.is_users]
    if running.resume and (optimisers or isinstance(options.criterion, Custom)):
        kind = "an optimiser" if optimisers else "a criterion"
        raise InputError(f"resume cannot tell whether {kind} function has changed; run without resume")
    for method in optimisers if running.executor is None else ():
        check_can_be_sent(method, f"the optimiser {method.name}")


def _check_pooling(pooled: bool, options: Options) -> None:
    if pooled and (options.split.per_slice or options.split.per_frame):
        raise InputError("pooled gives all the same thresholds, and per-slice or per-frame each its own; choose one")
    if pooled and options.steps.flattens and (len(options.targets) > 1 or options.targets[0].levels is None):
        raise InputError("flattening depends on the number of classes; with pooled, give one number of levels")
    if pooled and options.targets[0].given:
        raise InputError("pooled searches for thresholds that all images share, and you have given them; choose one")


def _partner_folders(sources: dict[str, object], max_pixels: int) -> dict[str, PartnerFolder]:
    folders = {}
    for role, source in sources.items():
        if isinstance(source, Path) and source.is_dir() and not is_store(source):
            folders[role] = PartnerFolder(source, role)
        elif isinstance(source, Path):
            with open_file(source, DecodeOptions(max_pixels)):  # a bad file is one error, not one for each image
                pass
    return folders


def _images(
    given: Any, recursive: bool, out_dir: Path, other_inputs: list[Path], partners: Iterable[PartnerFolder]
) -> Listing:
    sources = list(given) if isinstance(given, Iterable) and not is_path(given) else [given]
    if not sources or not all(map(is_path, sources)):
        raise InputError(f"folder is {given!r:.60}; give paths of folders or files, or call segment on each image")
    listing = find_images([Path(source) for source in sources], recursive, out_dir, other_inputs)
    # Masks may lie beside their images, as a_mask.png beside a.png.
    taken = {
        identity(path) for folder in partners for name in listing.images for path in folder.candidates(name, listing)
    }
    listing.images = [name for name in listing.images if not taken or identity(listing.path(name)) not in taken]
    if not listing.images:
        raise InputError("every image is another's mask or truth; keep those in a folder of their own")
    return listing
