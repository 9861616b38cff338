"""What a worker does with one image."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._pipeline.contents import OBJECTS
from .._pipeline.counts import Counts
from .._pipeline.objects import FoundObjects
from .._pipeline.options import Options
from .._pipeline.outputs import output_stem
from .._pipeline.rendering import object_numbers
from .._pipeline.run import Processed, count_parts, process
from .._pipeline.solving import Outcome
from .._report.cards import card
from .._report.data_files import Row
from .curves import curves_of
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
        found = _find_objects(job.plan, done, rows)
        _add_images(job, done, rows, found)
        records.forget(job.image)
        replaced = [path.relative_to(job.plan.out_dir).as_posix() for path in done.files.save(job.protected)]
    classes = [row for outcome in rows for row in class_rows(job.image, outcome)]
    objects = [
        {"image": job.image, **row, "levels": outcome.levels, "method": outcome.result.method}
        for outcome, own in found.items()
        for row in own.rows
    ]
    finished = ImageRows(list(rows.values()), classes, replaced, objects, curves_of(done.outcomes))
    # A folder's own digest covers its files.
    known = {*job.inputs, *job.plan.options.files}
    others = [path for path in done.image.files if path not in known and known.isdisjoint(path.parents)]
    records.write(job.image, job.key, source, others, finished, _card(job.plan, rows, found))
    return finished


def _saved_searches(plan: Plan, done: Processed) -> list[list[Outcome]]:
    return [group for group in done.by_search() if plan.save == "all" or group[0].result.method == plan.featured]


def _find_objects(plan: Plan, done: Processed, rows: dict[Outcome, Row]) -> dict[Outcome, FoundObjects]:
    """For the methods whose images are saved. Each row is told its count."""
    found = {}
    for group in _saved_searches(plan, done):
        for outcome, own in zip(group, done.objects(group).values(), strict=False):
            found[outcome] = own
            rows[outcome]["objects"] = len(own.rows)
            _add_warnings(rows[outcome], map(plan.options.wording, own.notes))
    return found


def _add_images(job: Job, done: Processed, rows: dict[Outcome, Row], found: dict[Outcome, FoundObjects]) -> None:
    """Each row is told the names of its own files, and what their format loses."""
    plan = job.plan
    for group in _saved_searches(plan, done):
        method, target = group[0].result.method, group[0].target.label
        parts = {outcome.part: outcome.best for outcome in group}
        for content in plan.contents:
            name = plan.out_dir / (output_stem(job.stem, method, target, content) + plan.suffix)
            is_objects = content.name == OBJECTS.name
            shown = object_numbers(parts, {one.part: found[one] for one in group}) if is_objects else parts
            path = done.files.add_image(shown, content, name, choose_suffix=not plan.suffix)
            for row in map(rows.__getitem__, group):
                row[content.field] = path.relative_to(plan.out_dir).as_posix()
                # A report is passed on to others, so it does not tell the folder's place on this disk.
                _add_warnings(row, (loss.replace(str(path), row[content.field]) for loss in done.files.losses[path]))


def _add_warnings(row: Row, notes: Iterable[str]) -> None:
    new = [note for note in notes if note not in (row["warnings"] or "")]
    row["warnings"] = "; ".join(filter(None, (row["warnings"], *new))) or None


def _card(plan: Plan, rows: dict[Outcome, Row], found: dict[Outcome, FoundObjects]) -> dict[str, Any] | None:
    for outcome, row in rows.items():
        if outcome.preview and outcome.result.method == plan.featured:
            caption = {name: row[name] for name in ("image", *outcome.part._fields, "method", "psnr")}
            preview = outcome.preview.with_objects(found.get(outcome))
            return card(preview, plan.thumbnail_side) | {"row": caption | {"levels": outcome.result.levels}}
    return None
