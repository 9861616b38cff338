"""The public batch call."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Literal

from .._calls.inputs import ImageLike, Reading, is_path
from .._calls.scoring import contenders, level_goals
from .._calls.solving import CriterionLike, Goal
from .._errors import InputError, check_choice, check_whole
from .._files.picture import MAX_PIXELS
from .._files.reading import open_picture
from .._pixels.arrays import ChannelAxis
from .._pixels.blocks import usable_cores
from ..optimize import CBO, PSO
from .discovery import find_images
from .plan import Plan
from .records import Records
from .run import BatchReport, run_batch
from .workers import LocalWorkers

_MANY_IMAGES = 500


def check_pooling(pooled: bool, per_slice: bool) -> None:
    if pooled and per_slice:
        raise InputError("pooled gives all slices the same thresholds, and per-slice each its own; choose one")


def batch(
    folder: str | os.PathLike[str],
    levels: int | Iterable[int] | None = None,
    *,
    out_dir: str | os.PathLike[str] = "outputs",
    recursive: bool = False,
    methods: Sequence[str | CBO | PSO] | None = None,
    runs: int = 1,
    plain: bool = False,
    budget: int | None = None,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    seed: int = 0,
    pooled: bool = False,
    save: Literal["one", "all", "none"] = "one",
    labels: bool = False,
    latex: bool = False,
    resume: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    mask: ImageLike = None,
    channel_axis: ChannelAxis = "auto",
    channel: int | None = None,
    per_channel: bool = False,
    per_slice: bool = False,
    ignore_value: float | None = None,
    data_range: float | None = None,
    max_pixels: int = MAX_PIXELS,
    workers: int | None = None,
) -> BatchReport:
    """Threshold every image in a folder, and write report.csv, report.json and report.html to ``out_dir``.

    A file that fails becomes a row with its ``error``. Options not listed are those of `compare` and `segment_each`.

    Parameters
    ----------
    recursive
        Take sub-folders too, and mirror them in ``out_dir``.
    pooled
        Find one set of thresholds on the summed histogram, and apply it to every image.
    save
        Whose segmented images to write: ``"one"`` method's (cbo, if it runs), ``"all"``, or ``"none"``.
    labels
        Write label images too.
    latex
        Write the PSNR table to report.tex too.
    resume
        Skip images that an earlier run into ``out_dir`` finished with the same content and settings.
    jobs
        Worker processes. The default is one for each core; they share the cores' threads unless ``workers`` is given.
    executor
        Any ``concurrent.futures`` executor, in place of local processes. Its workers must see the same files.
    progress
        Called with the name of a pass, the images done and the images in all.
    """
    reading = Reading.among(locals())
    if not is_path(folder):
        raise InputError(
            f"folder is a {type(folder).__name__}; give the path of a folder, or call segment on each image"
        )
    goals = level_goals(levels) if target_psnr is None else (Goal.of(levels, target_psnr),)
    chosen = contenders(methods, criterion, plain, seed, budget)
    reading.check_channels(per_channel)
    check_pooling(pooled, per_slice)
    if resume and callable(criterion):
        raise InputError("resume cannot tell whether a criterion function has changed; run without resume")
    if executor is not None and jobs is not None:
        raise InputError("jobs counts local processes, which an executor replaces; give only one of them")
    processes = usable_cores() if jobs is None else check_whole("jobs", jobs, 1)
    if is_path(mask):
        with open_picture(Path(mask), max_pixels):  # a bad mask is one error, not one for each image
            reading = replace(reading, mask=Path(mask).absolute())

    images, unlisted = find_images(Path(folder), recursive, Path(out_dir), reading.files)
    processes = min(processes, len(images))
    threads = workers or (1 if executor else max(1, usable_cores() // processes))
    plan = Plan(
        folder=Path(folder).resolve(),
        out_dir=Path(out_dir).absolute(),
        goals=goals,
        methods=chosen,
        runs=check_whole("runs", runs, 1),
        criterion=criterion,
        reading=replace(reading, workers=threads),
        per_channel=per_channel,
        per_slice=per_slice,
        save=check_choice("save", save, ("one", "all", "none")),
        labels=labels,
        thumbnail_side=256 if len(images) <= _MANY_IMAGES else 112,
        pooled={} if pooled else None,
    )
    with ExitStack() as cleanup:
        cleanup.callback(Records(plan.out_dir).sweep)
        report = run_batch(
            plan, images, unlisted, executor or cleanup.enter_context(LocalWorkers(processes)), resume, latex, progress
        )
    return replace(report, files=tuple(Path(out_dir, file.name) for file in report.files))
