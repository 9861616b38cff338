"""What a batch found, and the report files that hold it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._files.writing.saving import Writer
from .._files.writing.tables import write_csv
from .._notebook import as_html, warned
from .._report.data_files import Row, row_title, write_json
from .._report.latex import write_latex
from .._report.overview import Overview
from .._report.page import write_page
from .._thresholds.result import FORMAT_VERSION
from .._version import __version__
from .plan import Plan
from .rows import CLASS_COLUMNS, COLUMNS, OBJECT_COLUMNS


@dataclass(frozen=True)
class ReportOptions:
    latex: bool = False
    decimal_comma: bool = False

    def names(self, plan: Plan) -> list[str]:
        wanted = {"report.tex": self.latex, "classes.csv": True, "objects.csv": plan.options.objects is not None}
        return ["report.csv", "report.json", "report.html", *filter(wanted.get, wanted)]


@dataclass(frozen=True, eq=False)
class BatchReport:
    """What `batch` found. Iterating gives the rows, so ``pandas.DataFrame(report.rows)`` is the CSV's table.

    Attributes
    ----------
    rows
        One dictionary for each image, level count and method, and one for each file that failed.
    summary
        One dictionary for each level count and method.
    pooled
        With ``pooled=True``, each method's result on the summed histogram.
    images, resumed
        The number of images found, and how many of them were finished already.
    files
        The reports written.
    measurements
        One dictionary for each class of each row: the table of classes.csv.
    replaced
        Earlier files that this run replaced, relative to the output folder.
    passed_over
        Image files in the folders whose format is not read, and DICOM files that are in no image.
    objects
        One dictionary for each object, if they were counted: the table of objects.csv.
    tests
        For each level count, Friedman's test and the pairwise Wilcoxon tests over the images.
    convergence
        For each level count and search, the mean gap after so many evaluations.
    """

    rows: list[Row]
    summary: list[dict[str, Any]]
    pooled: list[dict[str, Any]]
    images: int
    resumed: int
    files: tuple[Path, ...]
    measurements: Sequence[Row] = ()
    replaced: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()
    objects: Sequence[Row] = ()
    tests: Sequence[Row] = ()
    convergence: Sequence[Row] = ()
    _job_method: str | None = None
    _is_study: bool = False

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row["error"]]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        counts = f"{len(self.rows):,} rows, {len(self.failures):,} failures{warned(self._warnings())}"
        return f"<BatchReport of {self.images:,} images: {counts}>"

    def _repr_html_(self) -> str:
        scores = ("objects", "shares", "dice") if self._job_method else ("levels", "thresholds", "psnr", "optimal")
        shown = (row for row in self.rows if self._job_method in (None, row["method"]) or row["error"])
        rows = [{name: row[name] for name in ("image", "method", *scores, "error")} for row in shown]
        return as_html(f"{self.images:,} images, {len(self.failures):,} failed", self._warnings(), rows)

    def _warnings(self) -> list[str]:
        return list(dict.fromkeys(f"{row_title(row)}: {row['warnings']}" for row in self.rows if row["warnings"]))

    def _overview(self, method: str) -> Overview | None:
        """Of its first number of levels."""
        search = next((entry for entry in self.summary if entry["method"] == method), None)
        return None if search is None else Overview.of(self.rows, self.measurements, search)


def report_writers(
    plan: Plan, report: BatchReport, card_of: Callable[[str], Row | None], options: ReportOptions
) -> dict[Path, Writer]:
    head = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "folder_name": plan.folder.resolve().name,
        "seed": plan.options.methods[0].seed,
        "settings": plan.settings(),
        "images": report.images,
        "failed": len(report.failures),
        "passed_over": report.passed_over,
        "summary": report.summary,
        "pooled": report.pooled,
        "tests": report.tests,
        "convergence": report.convergence,
    }
    page = head | {"is_job": plan.options.is_job, "is_study": report._is_study}
    writers: dict[str, Writer] = {
        "report.csv": partial(write_csv, COLUMNS, report.rows, options.decimal_comma),
        "report.json": partial(write_json, head, report.rows),
        "report.html": partial(write_page, page, report.rows, report._overview(plan.featured), card_of),
        "report.tex": partial(write_latex, plan.settings(), report.rows, report.tests if report._is_study else ()),
        "classes.csv": partial(write_csv, CLASS_COLUMNS, report.measurements, options.decimal_comma),
        "objects.csv": partial(write_csv, OBJECT_COLUMNS, report.objects, options.decimal_comma),
    }
    return {plan.out_dir / name: writers[name] for name in options.names(plan)}
