"""What a worker does with one image."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._calls.canvases import image_canvas, label_canvas, output_name
from .._calls.preview import Preview
from .._calls.scoring import MethodScore, score_method, with_ssim
from .._calls.solving import Goal, Part, part_solvers, parts_of
from .._files.encoding import default_suffix, encoder
from .._files.picture import Picture
from .._files.saving import Writer, save_all
from .._pixels.counting import count_pixels
from .._report.cards import HISTOGRAM_BARS, card
from .._report.data_files import Row
from .._thresholds.bins import Bins
from .._thresholds.method import Method
from .._thresholds.result import Thresholding
from .._thresholds.solver import Solver
from .plan import Plan, file_digest
from .records import Records
from .rows import result_row


@dataclass(frozen=True)
class Job:
    """``key`` stands for the settings and the output name. ``protected`` are inputs that lie where outputs could."""

    plan: Plan
    image: str
    stem: str
    key: str = ""
    protected: tuple[Path, ...] = ()

    @property
    def path(self) -> Path:
        return self.plan.folder / self.image

    def open(self) -> AbstractContextManager[Picture]:
        return self.plan.reading.open(self.path, self.plan.per_channel)


def count_image(job: Job) -> dict[int | None, Bins]:
    with job.open() as picture:
        return {
            part.channel: count_pixels(piece) for part, piece in parts_of(picture.raster, job.plan.per_channel, False)
        }


def process_image(job: Job) -> list[Row]:
    plan, records = job.plan, Records(job.plan.out_dir)
    source = file_digest(job.path)
    entries: list[tuple[Part, Thresholding, Row]] = []
    shown: dict[str, Any] | None = None
    with job.open() as picture:
        solvers = part_solvers(
            picture.raster, plan.criterion, plan.reading.data_range, plan.per_channel, plan.per_slice
        )
        for part, piece, solver in solvers:
            for goal in plan.goals:
                scores = with_ssim(piece, [_score(plan, solver, part, goal, method) for method in plan.methods])
                # On binned data each baseline costs a pass over the pixels.
                baselines = {levels: solver.uniform_psnr(levels) for levels in {score.levels for score in scores}}
                for score in scores:
                    row = result_row(job.image, part, goal, score, baselines[score.levels])
                    entries.append((part, score.best, row))
                    if shown is None and score.method == plan.featured and score.best.pixels:
                        preview = Preview.of(piece, solver.bins, 2 * plan.thumbnail_side, HISTOGRAM_BARS)
                        caption = {name: row[name] for name in ("image", "slice", "channel", "method", "psnr")}
                        caption["levels"] = score.best.levels
                        shown = card(preview, score.best, plan.thumbnail_side) | {"row": caption}
        records.forget(job.image)
        save_all(_writers(job, picture, entries), [job.path, *job.protected, *picture.companions])
    rows = [row for _, _, row in entries]
    records.write(job.image, job.key, source, rows, shown)
    return rows


def _score(plan: Plan, solver: Solver, part: Part, goal: Goal, method: Method) -> MethodScore:
    if plan.pooled is None:
        return score_method(solver, goal, method, plan.runs)
    pooled = plan.pooled[part.channel, goal.label, method.name]
    return replace(pooled, runs=(solver.assess(pooled.best.thresholds, method.name, pooled.best.seed),))


def _writers(job: Job, picture: Picture, entries: list[tuple[Part, Thresholding, Row]]) -> dict[Path, Writer]:
    """The files to write. Each row is told the names of its own, and what their format loses."""
    plan = job.plan
    files: dict[str, list[tuple[Part, Thresholding, Row]]] = {}
    for entry in entries:
        if plan.save == "all" or entry[2]["method"] == plan.featured:
            files.setdefault(output_name(job.stem, entry[2]["method"], entry[2]["goal"]), []).append(entry)
    kinds = [("output", "", image_canvas)] * (plan.save != "none") + [("labels", "_labels", label_canvas)] * plan.labels
    writers = {}
    for stem, group in files.items():
        for column, tail, canvas_of in kinds:
            canvas = canvas_of(picture, {part: result for part, result, _ in group})
            name = stem + tail + default_suffix(canvas)
            writers[plan.out_dir / name], losses = encoder(canvas, plan.out_dir / name)
            for _, _, row in group:
                row[column] = name
                new = [loss for loss in losses if loss not in (row["warnings"] or "")]
                row["warnings"] = "; ".join(filter(None, (row["warnings"], *new))) or None
    return writers
