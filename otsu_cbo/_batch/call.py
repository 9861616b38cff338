"""The public batch call."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, Unpack

from .._calls.criterion import CriterionLike, checked_criterion
from .._calls.keywords import ImageKeywords, pipeline_options, spelled_out
from .._errors import InputError, check_choice, check_whole, checking_options
from .._files.reading.decoding import DecodeOptions
from .._files.reading.formats import is_store
from .._files.reading.opening import open_file
from .._files.writing.output_image import CONTENTS
from .._files.writing.saving import identity
from .._pipeline.given import ThresholdsLike
from .._pipeline.opening import MOST_WORKERS, ImageLike, is_path
from .._pipeline.options import Extras, Options, PreviewSize, Target
from .._pipeline.parts import Split
from .._pipeline.rendering import OVERLAY_NEEDS_ONE_CHANNEL, Foreground
from .._pixels.blocks import usable_cores
from .._report.cards import HISTOGRAM_BARS
from .._thresholds.method import Method, checked_methods
from ..optimize import CBO, PSO
from .discovery import Listing, find_images
from .partners import PartnerFolder
from .plan import Plan
from .records import Records
from .report import BatchReport, ReportOptions
from .run import Runner, run_batch
from .workers import LocalWorkers

PathLike: TypeAlias = str | os.PathLike[str]

_MANY_IMAGES = 500


@spelled_out
def batch(
    folder: PathLike | Iterable[PathLike],
    levels: int | str | Iterable[int] | None = None,
    *,
    out_dir: PathLike = "outputs",
    recursive: bool = False,
    methods: Sequence[str | CBO | PSO] | None = None,
    method: str | CBO | PSO | None = None,
    runs: int = 1,
    plain: bool = False,
    polish: bool = True,
    budget: int | None = None,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    thresholds: ThresholdsLike | None = None,
    seed: int = 0,
    pooled: bool = False,
    save: Literal["one", "all", "none"] = "one",
    labels: bool = False,
    binary: bool = False,
    foreground: Foreground = None,
    overlay: bool = False,
    ssim: bool = True,
    latex: bool = False,
    decimal_comma: bool = False,
    resume: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    per_channel: bool = False,
    per_slice: bool = False,
    per_frame: bool = False,
    data_range: float | None = None,
    truth: ImageLike = None,
    **options: Unpack[ImageKeywords],
) -> BatchReport:
    """Threshold many images, and write report.csv, report.json, report.html and classes.csv to ``out_dir``.

    A file that fails becomes a row with its ``error``. Options not listed are those of `compare` and `segment_each`.

    Parameters
    ----------
    folder
        A folder, a file or a pattern such as ``"scans/*.tif"``, or a list of them.
    method
        Run this method alone; short for ``methods=[method]``.
    thresholds
        Apply these to every image. No other method runs unless it is named.
    mask, truth
        One for all images, or a folder that holds each image's own under its name.
    recursive
        Take sub-folders too, and mirror them in ``out_dir``.
    pooled
        Find one set of thresholds on the summed histogram, and apply it to every image.
    save
        Whose segmented images to write: ``"one"`` method's (cbo, if it runs), ``"all"``, or ``"none"``.
    labels, binary, overlay
        Write these too: class numbers, a 0 and 255 mask of the ``foreground`` classes, the classes in colour.
    latex
        Write the PSNR table to report.tex too.
    decimal_comma
        Write the CSV files with semicolons and decimal commas.
    resume
        Skip images that an earlier run into ``out_dir`` finished with the same content and settings.
    jobs
        Worker processes. The default is one for each core; they share the cores' threads unless ``workers`` is given.
    executor
        Any ``concurrent.futures`` executor, in place of local processes. Its workers must see the same files.
    progress
        Called with the name of a pass, the images done and the images in all.
    """
    targets = Target.each_of(levels, target_psnr, thresholds, options.get("preset"))
    with checking_options():
        scored, split, given = checked_criterion(criterion), Split(per_channel, per_slice, per_frame), targets[0].given
        if method is not None and methods is not None:
            raise InputError("method is short for methods; give only one of them")
        named = methods if method is None else [method]
        chosen: tuple[Method, ...] = (Method.given(seed),) if given else ()
        if named is not None or not given:
            chosen += checked_methods(named, scored, plain, seed, budget, polish)
        steering = pipeline_options(
            options, targets, chosen, foreground, criterion=scored, data_range=data_range, split=split, runs=runs
        )
        _check_pooling(pooled, steering)
        if resume and callable(criterion):
            raise InputError("resume cannot tell whether a criterion function has changed; run without resume")
        if executor is not None and jobs is not None:
            raise InputError("jobs counts local processes, which an executor replaces; give only one of them")
        processes = usable_cores() if jobs is None else check_whole("jobs", jobs, 1, MOST_WORKERS)
        wanted = (check_choice("save", save, ("one", "all", "none")) != "none", labels, binary, overlay)
        if overlay and per_channel:
            raise InputError(OVERLAY_NEEDS_ONE_CHANNEL)

    reading = steering.reading
    if is_path(reading.mask):
        reading = replace(reading, mask=Path(reading.mask).absolute())
    steering = replace(steering, truth=Path(truth).absolute() if is_path(truth) else truth)
    partners = _partner_folders({"mask": reading.mask, "truth": steering.truth}, reading.max_pixels)
    listing = _images(folder, recursive, Path(out_dir), steering.files, partners.values())
    processes = min(processes, len(listing.images))
    threads = reading.workers or (1 if executor else max(1, usable_cores() // processes))
    side = 256 if len(listing.images) <= _MANY_IMAGES else 112
    extras = Extras(baseline=True, unpolished=True, ssim=ssim, preview=PreviewSize(2 * side, HISTOGRAM_BARS, parts=1))
    plan = Plan(
        folder=listing.root,
        out_dir=Path(out_dir).absolute(),
        options=replace(steering, reading=replace(reading, workers=threads), extras=extras),
        pooled=pooled,
        save=save,
        contents=tuple(content for content, asked in zip(CONTENTS, wanted, strict=True) if asked),
        thumbnail_side=side,
    )
    with ExitStack() as cleanup:
        cleanup.enter_context(Records(plan.out_dir).locked())
        runner = Runner(executor or cleanup.enter_context(LocalWorkers(processes)), progress)
        report = run_batch(plan, listing, partners, runner, resume, ReportOptions(bool(latex), decimal_comma))
    return replace(report, files=tuple(Path(out_dir, file.name) for file in report.files))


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
