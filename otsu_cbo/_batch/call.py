"""The public batch call."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Literal, TypeAlias, Unpack

from .._calls.compare import CompareKeywords
from .._calls.keywords import choices_of, spelled_out
from .._calls.searching import with_criterion
from .._choices.table import ObjectKeywords, PooledKeyword, SplitKeywords, TargetKeyword, ThresholdsKeyword
from .._pipeline.contents import Style
from .._thresholds.method import MethodLike
from .report import BatchReport, ReportOptions
from .setting_up import Outputs, Running, run_folder

PathLike: TypeAlias = str | os.PathLike[str]


class BatchKeywords(
    CompareKeywords, TargetKeyword, ThresholdsKeyword, SplitKeywords, PooledKeyword, ObjectKeywords, total=False
):
    pass


@spelled_out(BatchKeywords)
def batch(
    folder: PathLike | Iterable[PathLike],
    levels: int | str | Iterable[int] | None = None,
    *,
    out_dir: PathLike = "outputs",
    recursive: bool = False,
    method: MethodLike | None = None,
    save: Literal["one", "all", "none"] = "one",
    labels: bool = False,
    binary: bool = False,
    overlay: bool = False,
    objects: bool = False,
    one_bit: bool = False,
    outline: bool = False,
    format: str | None = None,
    latex: bool = False,
    decimal_comma: bool = False,
    resume: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Unpack[BatchKeywords],
) -> BatchReport:
    """Threshold many images, and write report.csv, report.json, report.html and classes.csv to ``out_dir``.

    Parameters
    ----------
    folder
        A folder, a file or a pattern such as ``"scans/*.tif"``, or a list of them.
    recursive
        Take sub-folders too, and mirror them in ``out_dir``.
    method
        Run this method alone; short for ``methods=[method]``. With ``thresholds``, only those run that are named.
    save
        Whose segmented images to write: ``"one"`` method's (cbo, if it runs), ``"all"``, or ``"none"``.
    labels, binary, overlay
        Write these too: class numbers, a 0 and 255 mask of the ``foreground`` classes, the classes in colour.
    objects
        Count the foreground's objects, write their numbers as an image, and list them in objects.csv.
    one_bit, outline
        Write the mask as Group 4 TIFF or one-bit PNG; draw only the classes' borders in the overlay.
    format
        The suffix of the images written, such as ``"tif"``. The default is the simplest that loses nothing.
    latex
        Write the table of scores to report.tex too.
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

    Returns
    -------
    BatchReport
        The reports' rows. A file that fails becomes a row with its ``error``.
    """
    choices = choices_of(BatchKeywords, with_criterion(options), levels=levels, method=method)
    contents = {"labels": labels, "binary": binary, "overlay": overlay, "objects": objects}
    reports = ReportOptions(bool(latex), decimal_comma)
    outputs = Outputs(out_dir, save, contents, reports, Style(bool(one_bit), bool(outline)), format)
    return run_folder(folder, recursive, choices, outputs, Running(resume, jobs, executor, progress))
