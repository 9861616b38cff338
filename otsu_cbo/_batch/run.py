"""The course of a batch: pool if asked, skip what is finished, run the rest, write the reports."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from .._errors import InputError
from .._files.writing.formats import DEFAULT_SUFFIXES
from .._files.writing.saving import Writer, check_targets, identity, save_all
from .._pipeline.outputs import output_stem
from .._pixels.raster import Progress
from .curves import mean_curves
from .discovery import Listing, output_stems
from .partners import PartnerFolder
from .plan import Plan
from .pooling import pool
from .ranking import rank_tests
from .records import Records
from .report import BatchReport, ReportOptions, report_writers
from .rows import ImageRows, failure_row, summarise
from .work import Job, count_image, process_image
from .workers import Failure, run_jobs

# Reports pickled by 0.1.0 look for BatchReport here.
__all__ = ["BatchReport", "Runner", "run_batch"]

T = TypeVar("T")


@dataclass(frozen=True)
class Runner:
    executor: Executor
    progress: Progress | None

    def run(
        self, activity: str, function: Callable[[Job], T], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, T | Failure]]:
        if self.progress and jobs:
            self.progress(activity, 0, len(jobs))
        for done, outcome in enumerate(run_jobs(self.executor, function, jobs), start=1):
            if self.progress:
                self.progress(activity, done, len(jobs))
            yield outcome


def run_batch(
    plan: Plan,
    listing: Listing,
    partners: Mapping[str, PartnerFolder],
    runner: Runner,
    resume: bool,
    reports: ReportOptions,
    other_files: Mapping[Path, Writer],
) -> BatchReport:
    records, images = Records(plan.out_dir), listing.images
    files = tuple(plan.out_dir / name for name in reports.names(plan))
    inputs = [*map(listing.path, images), *plan.options.files]
    inputs += (file for folder in partners.values() for file in folder.files)
    check_targets([*files, *other_files], inputs)

    jobs, done = _jobs(plan, listing, partners)
    if plan.pooled:
        pooled, failures = pool(plan.options, runner.run("Counting", count_image, jobs))
        plan = replace(plan, options=replace(plan.options, pooled=pooled))
        done |= {jobs[number].image: _failed(jobs[number], failure) for number, failure in failures.items()}

    digest, by_identity = plan.digest(), {identity(path): path for path in inputs}
    waiting, resumed = [], 0
    for job in (job for job in jobs if job.image not in done):
        job = replace(job, plan=plan, key=f"{digest} {job.stem}", protected=_inputs_in_the_way(job, by_identity))
        if resume and (finished := records.finished(job.image, job.key, job.inputs)):
            done[job.image], resumed = finished, resumed + 1
        else:
            waiting.append(job)
    for number, outcome in runner.run("Thresholding", process_image, waiting):
        job = waiting[number]
        done[job.image] = _failed(job, outcome) if isinstance(outcome, Failure) else outcome.interned()

    report = _report(plan, listing, [done[image] for image in images], resumed, files)
    replaced = save_all({**report_writers(plan, report, records.card, reports), **other_files}, inputs)
    return replace(report, replaced=(*(path.name for path in replaced), *report.replaced))


def _jobs(
    plan: Plan, listing: Listing, partners: Mapping[str, PartnerFolder]
) -> tuple[list[Job], dict[str, ImageRows]]:
    """A job for each image that has its partners, and a failure for each other."""
    jobs, failed = [], {}
    for image, stem in zip(listing.images, output_stems(listing.images, listing.split_suffix), strict=True):
        try:
            own: dict[str, Any] = {role: folder.partner(image, listing) for role, folder in partners.items()}
            jobs.append(Job(plan, image, stem, listing.path(image), listing.series(image), **own))
        except InputError as error:
            failed[image] = ImageRows([failure_row(image, str(error))])
    return jobs, failed


def _report(
    plan: Plan, listing: Listing, done: Sequence[ImageRows], resumed: int, files: tuple[Path, ...]
) -> BatchReport:
    rows = [row for image in done for row in image.rows]
    rows += [failure_row(name, "this folder cannot be listed; check its permissions") for name in listing.unlisted]
    pooled = [
        {"channel": channel, "goal": target} | result.to_dict()
        for (channel, target, _), (_, result) in (plan.options.pooled or {}).items()
    ]
    classes = [row for image in done for row in image.classes]
    replaced = tuple(name for image in done for name in image.replaced)
    return BatchReport(
        rows,
        summarise(rows),
        pooled,
        len(done) + len(listing.unlisted),
        resumed,
        files,
        classes,
        replaced,
        tuple(listing.passed_over),
        [row for image in done for row in image.objects],
        tests=[] if plan.pooled else rank_tests(rows, plan.options),  # one search for all is no sample
        convergence=mean_curves(curve for image in done for curve in image.curves),
        _job_method=plan.featured if plan.options.is_job else None,
        _is_study=plan.options.is_study and not plan.pooled,
    )


def _inputs_in_the_way(job: Job, by_identity: dict[Any, Path]) -> tuple[Path, ...]:
    """Found here, so that a job need not carry the list of all inputs."""
    plan = job.plan
    kinds = product(plan.options.methods, plan.options.targets, plan.contents)
    stems = (output_stem(job.stem, method.name, target.label, content) for method, target, content in kinds)
    suffixes = [plan.suffix] if plan.suffix else DEFAULT_SUFFIXES
    taken = filter(None, (identity(f"{plan.out_dir}/{stem}{suffix}") for stem in stems for suffix in suffixes))
    return tuple(by_identity[found] for found in taken if found in by_identity)


def _failed(job: Job, failure: Failure) -> ImageRows:
    """A report is passed on to others, so it names files as the rows do, without the folder's place on this disk."""
    reason = failure.reason.replace(str(job.path), job.image)
    for partner in job.inputs[1:]:
        reason = reason.replace(str(partner), f"{partner.parent.name}/{partner.name}")
    return ImageRows([failure_row(job.image, reason)])
