"""What a worker does with one image."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._pipeline.counts import Counts
from .._pipeline.options import Options
from .._pipeline.outputs import output_stem
from .._pipeline.run import Processed, count_parts, process
from .._pipeline.solving import Outcome
from .._report.cards import card
from .._report.data_files import Row
from .plan import Plan, files_digest
from .records import Records
from .rows import ImageRows, class_rows, result_row


@dataclass(frozen=True)
class Job:
    """``mask`` and ``truth`` are the image's own, from folders. ``key`` stands for the settings and output name.

    ``protected`` are other inputs that lie where this image's outputs could.
    """

    plan: Plan
    image: str
    stem: str
    path: Path
    series: int | None = None
    mask: Path | None = None
    truth: Path | None = None
    key: str = ""
    protected: tuple[Path, ...] = ()

    @property
    def inputs(self) -> list[Path]:
        return list(filter(None, (self.path, self.mask, self.truth)))

    @property
    def options(self) -> Options:
        options = replace(self.plan.options, truth=self.truth) if self.truth else self.plan.options
        own: dict[str, Any] = {"mask": self.mask, "series": self.series}
        own = {name: value for name, value in own.items() if value is not None}
        return replace(options, reading=replace(options.reading, **own))


def count_image(job: Job) -> dict[int | None, Counts]:
    return {part.channel: counts for part, counts in count_parts(job.path, job.options)[0].items()}


def process_image(job: Job) -> ImageRows:
    records, source = Records(job.plan.out_dir), files_digest(job.inputs)
    with process(job.path, job.options) as done:
        rows = {outcome: result_row(job.image, outcome) for outcome in done.outcomes}
        _add_images(job, done, rows)
        records.forget(job.image)
        replaced = [path.relative_to(job.plan.out_dir).as_posix() for path in done.files.save(job.protected)]
    classes = [row for outcome in rows for row in class_rows(job.image, outcome)]
    finished = ImageRows(list(rows.values()), classes, replaced)
    # A folder's own digest covers its files.
    known = {*job.inputs, *job.plan.options.files}
    others = [path for path in done.image.files if path not in known and known.isdisjoint(path.parents)]
    records.write(job.image, job.key, source, others, finished, _card(job.plan, rows))
    return finished


def _add_images(job: Job, done: Processed, rows: dict[Outcome, Row]) -> None:
    """Each row is told the names of its own files, and what their format loses."""
    plan = job.plan
    for group in done.by_search():
        method, target = group[0].result.method, group[0].target.label
        if plan.save != "all" and method != plan.featured:
            continue
        parts = {outcome.part: outcome.best for outcome in group}
        for content in plan.contents:
            stem = plan.out_dir / output_stem(job.stem, method, target, content)
            path = done.files.add_image(parts, content, stem, choose_suffix=True)
            for row in map(rows.__getitem__, group):
                row[content.field] = path.relative_to(plan.out_dir).as_posix()
                new = [loss for loss in done.files.losses[path] if loss not in (row["warnings"] or "")]
                row["warnings"] = "; ".join(filter(None, (row["warnings"], *new))) or None


def _card(plan: Plan, rows: dict[Outcome, Row]) -> dict[str, Any] | None:
    for outcome, row in rows.items():
        if outcome.preview and outcome.result.method == plan.featured:
            caption = {name: row[name] for name in ("image", *outcome.part._fields, "method", "psnr")}
            return card(outcome.preview, plan.thumbnail_side) | {"row": caption | {"levels": outcome.result.levels}}
    return None
