"""What a batch found, and the report files that hold it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._files.writing.saving import Writer
from .._report.data_files import Row, write_csv, write_json
from .._report.latex import write_latex
from .._report.page import write_page
from .._thresholds.result import FORMAT_VERSION
from .._version import __version__
from .plan import Plan
from .rows import CLASS_COLUMNS, COLUMNS


@dataclass(frozen=True)
class ReportOptions:
    latex: bool = False
    decimal_comma: bool = False

    @property
    def names(self) -> list[str]:
        return ["report.csv", "report.json", "report.html", *["report.tex"] * self.latex, "classes.csv"]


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
        Image files in the folders whose format is not read.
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

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row["error"]]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<BatchReport of {self.images:,} images: {len(self.rows):,} rows, {len(self.failures):,} failures>"


def report_writers(
    plan: Plan, report: BatchReport, cards: Iterable[dict[str, Any]], options: ReportOptions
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
    }
    writers: dict[str, Writer] = {
        "report.csv": partial(write_csv, COLUMNS, report.rows, options.decimal_comma),
        "report.json": partial(write_json, head, report.rows),
        "report.html": partial(write_page, head, report.rows, cards),
        "report.tex": partial(write_latex, report.rows),
        "classes.csv": partial(write_csv, CLASS_COLUMNS, report.measurements, options.decimal_comma),
    }
    return {plan.out_dir / name: writers[name] for name in options.names}
