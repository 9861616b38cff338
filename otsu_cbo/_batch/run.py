"""The course of a batch: pool if asked, skip what is finished, run the rest, write the reports."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from .._calls.canvases import output_name
from .._files.saving import Writer, check_targets, identity, save_all
from .._pixels.raster import Progress
from .._report.data_files import Row, write_csv, write_json, write_latex
from .._report.page import write_page
from .._thresholds.result import FORMAT_VERSION
from .._version import __version__
from .discovery import output_stems
from .plan import Plan
from .pooling import pool
from .records import Records, interned
from .rows import failure_row, summarise
from .work import Job, count_image, process_image
from .workers import Failure, run_jobs

T = TypeVar("T")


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
    """

    rows: list[Row]
    summary: list[dict[str, Any]]
    pooled: list[dict[str, Any]]
    images: int
    resumed: int
    files: tuple[Path, ...]

    @property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row["error"]]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<BatchReport of {self.images:,} images: {len(self.rows):,} rows, {len(self.failures):,} failures>"


def run_batch(
    plan: Plan,
    images: Sequence[str],
    unlisted: Sequence[str],
    executor: Executor,
    resume: bool,
    latex: bool,
    progress: Progress | None,
) -> BatchReport:
    records = Records(plan.out_dir)
    reports = [plan.out_dir / f"report.{suffix}" for suffix in ("csv", "json", "html", "tex")[: 3 + latex]]
    inputs = [*(plan.folder / image for image in images), *plan.reading.files]
    check_targets(reports, inputs)
    records.prepare()
    stems = output_stems(images)
    failures: dict[int, Failure] = {}
    if plan.pooled is not None:
        counting = [Job(plan, image, stem) for image, stem in zip(images, stems, strict=True)]
        pooled, failures = pool(
            plan, _watched(run_jobs(executor, count_image, counting), "Counting", len(images), progress)
        )
        plan = replace(plan, pooled=pooled)

    digest, by_identity = plan.digest(), {identity(path): path for path in inputs}
    rows_of: dict[str, list[Row]] = {}
    jobs = []
    for number, (image, stem) in enumerate(zip(images, stems, strict=True)):
        job = Job(plan, image, stem, f"{digest} {stem}", _inputs_in_the_way(plan, stem, by_identity))
        if number in failures:
            rows_of[image] = _failed(job, failures[number])
        elif resume and (finished := records.finished(image, job.key, job.path)):
            rows_of[image] = finished
        else:
            jobs.append(job)
    resumed = len(rows_of) - len(failures)
    for number, outcome in _watched(run_jobs(executor, process_image, jobs), "Thresholding", len(jobs), progress):
        rows_of[jobs[number].image] = (
            _failed(jobs[number], outcome) if isinstance(outcome, Failure) else interned(outcome)
        )

    rows = [row for image in images for row in rows_of[image]]
    rows += [failure_row(name, "this folder cannot be listed; check its permissions") for name in unlisted]
    pooled_results = [
        {"channel": channel, "goal": goal} | score.best.to_dict()
        for (channel, goal, _), score in (plan.pooled or {}).items()
    ]
    report = BatchReport(rows, summarise(rows), pooled_results, len(images) + len(unlisted), resumed, tuple(reports))
    cards = filter(None, (records.card(image) for image in images if not rows_of[image][0]["error"]))
    save_all(dict(zip(reports, _report_writers(plan, report, cards), strict=False)), inputs)
    return report


def _report_writers(plan: Plan, report: BatchReport, cards: Iterable[dict[str, Any]]) -> list[Writer]:
    head = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "folder_name": plan.folder.name,
        "seed": plan.methods[0].seed,
        "settings": plan.settings(),
        "images": report.images,
        "failed": len(report.failures),
        "summary": report.summary,
        "pooled": report.pooled,
    }
    rows = report.rows
    return [
        partial(write_csv, rows),
        partial(write_json, head, rows),
        partial(write_page, head, rows, cards),
        partial(write_latex, rows),
    ]


def _inputs_in_the_way(plan: Plan, stem: str, by_identity: dict[Any, Path]) -> tuple[Path, ...]:
    """Found here, so that a job need not carry the list of all inputs."""
    endings = product(plan.methods, plan.goals, ("", "_labels"), (".png", ".tif", ".npy"))
    names = (output_name(stem, method.name, goal.label) + tail + suffix for method, goal, tail, suffix in endings)
    taken = filter(None, (identity(f"{plan.out_dir}/{name}") for name in names))
    return tuple(by_identity[found] for found in taken if found in by_identity)


def _failed(job: Job, failure: Failure) -> list[Row]:
    """A report is passed on to others, so it names files as the rows do, without the folder's place on this disk."""
    return [failure_row(job.image, failure.reason.replace(str(job.path), job.image))]


def _watched(outcomes: Iterable[T], activity: str, total: int, progress: Progress | None) -> Iterator[T]:
    if progress and total:
        progress(activity, 0, total)
    for done, outcome in enumerate(outcomes, start=1):
        if progress:
            progress(activity, done, total)
        yield outcome
