"""otsu-cbo batch."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from .._errors import InputError, OptionError, checking_options
from .._files.reading.formats import split_suffix
from .._report.data_files import row_title
from .._report.terminal import describe_summary
from .._report.text import counted, spaced
from .console import complain, progress_bar, say, say_replaced
from .options import (
    ContestOptions,
    Foreground,
    InputOptions,
    Preset,
    SearchOptions,
    SplitOptions,
    StepOptions,
    TargetPsnr,
    Thresholds,
    Truth,
    running,
    written,
)
from .parsing import check_one_target, foreground_classes, given_thresholds

if TYPE_CHECKING:
    from .._batch.report import BatchReport

_MOST_WARNINGS = 10


def batch(
    images: Annotated[
        list[Path],
        Argument(help="Folders, files, or patterns such as 'scans/*.tif'.", metavar="IMAGES...", readable=False),
    ],
    *,
    preset: Preset = None,
    out_dir: Annotated[
        Path | None,
        Option("--out-dir", "-o", help="Where to write. The default is outputs.", metavar="DIR", readable=False),
    ] = None,
    recursive: Annotated[bool, Option("--recursive", "-r", metavar="", help="Take sub-folders too.")] = False,
    binary: Annotated[bool, written("--binary", "Masks: 255 for the foreground, 0 elsewhere.")] = False,
    foreground: Foreground = None,
    labels: Annotated[bool, written("--labels", "Each pixel's class number.")] = False,
    overlay: Annotated[bool, written("--overlay", "The classes in colour over the original.")] = False,
    save: Annotated[
        Literal["one", "all", "none"], written("one|all|none", "Whose images to write; one is cbo's, if it runs.")
    ] = "one",
    decimal_comma: Annotated[bool, written("--decimal-comma", "CSV with semicolons and decimal commas.")] = False,
    latex: Annotated[bool, written("--latex", "The PSNR table as report.tex.")] = False,
    steps: StepOptions,
    inputs: InputOptions,
    split: SplitOptions,
    contest: ContestOptions,
    truth: Truth = None,
    resume: Annotated[bool, running("--resume", "Skip images finished with the same content and settings.")] = False,
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", help="Worker processes; or else one a core.", metavar="J", rich_help_panel="Running"),
    ] = None,
    scheduler: Annotated[str | None, running("ADDRESS", "Run on this dask.distributed cluster.")] = None,
    thresholds: Thresholds = None,
    target_psnr: TargetPsnr = None,
    pooled: Annotated[
        bool, Option("--pooled", metavar="", help="Find one set of thresholds for all.", rich_help_panel="Search")
    ] = False,
    search: SearchOptions,
) -> None:
    """Threshold many images; write their classes' measurements, a table of scores and a page to look through."""
    from .._batch import call
    from .._batch.workers import cluster

    with checking_options():
        levels, criterion = contest.level_counts(), search.chosen_criterion()
        check_one_target(levels, target_psnr, thresholds)
        methods = contest.chosen_methods(search) if thresholds is None or contest.methods else None
    if out_dir is None and len(images) == 1 and images[0].is_file():
        # Most likely a slip, which would replace an earlier batch's reports with those of one image.
        raise InputError(f"{images[0]} is one file; use otsu-cbo segment, or add -o DIR for a batch report on it alone")
    out_dir = out_dir or Path("outputs")
    if out_dir.suffix.lower() in (".csv", ".xlsx", ".html") and not out_dir.is_dir():
        complain("warning", [f"-o names a folder, so classes.csv and the reports go into {out_dir.name}/"])
    if scheduler is not None and jobs is not None:
        raise OptionError("--jobs counts local processes, which --scheduler replaces; give only one of them")

    try:
        with ExitStack() as cleanup:
            report = call.batch(
                images,
                levels,
                out_dir=out_dir,
                recursive=recursive,
                methods=methods,
                runs=contest.runs,
                plain=search.plain,
                polish=not search.no_polish,
                budget=contest.budget,
                criterion=criterion,
                target_psnr=target_psnr,
                thresholds=given_thresholds(thresholds),
                seed=search.seed,
                pooled=pooled,
                save=save,
                labels=labels,
                binary=binary,
                foreground=foreground_classes(foreground),
                truth=truth,
                overlay=overlay,
                ssim=not contest.no_ssim,
                latex=latex,
                decimal_comma=decimal_comma,
                resume=resume,
                jobs=jobs,
                executor=None if scheduler is None else cleanup.enter_context(cluster(scheduler)),
                progress=cleanup.enter_context(progress_bar()),
                data_range=inputs.data_range,
                **steps.keywords(preset, inputs),
                **vars(split),
            )
    except KeyboardInterrupt:
        complain("interrupted", ["finished images are kept; run the same command with --resume to go on"])
        raise
    say_replaced([out_dir / name for name in report.replaced])
    _tell(report)
    if report.failures:
        raise Exit(1)


def _tell(report: "BatchReport") -> None:
    notes = list(dict.fromkeys(f"{row_title(row)}: {row['warnings']}" for row in report.rows if row["warnings"]))
    hidden = len(notes) - _MOST_WARNINGS
    complain("warning", notes[:_MOST_WARNINGS] + [f"and {hidden:,} more, which the reports list"] * (hidden > 0))
    failures = report.failures
    complain(
        "error",
        (
            row["error"] if row["error"].startswith(row["image"]) else f"{row['image']}: {row['error']}"
            for row in failures
        ),
    )
    done = counted(report.images - len(failures), "image") + " done"
    done += f" ({report.resumed:,} from an earlier run)" * bool(report.resumed)
    done += f", {len(failures):,} failed" * bool(failures)
    if others := report.passed_over:
        suffixes = ", ".join(sorted({split_suffix(name)[1].lower() for name in others}))
        done += f", {counted(len(others), 'image file')} passed over in formats that are not read ({suffixes})"
    lines = [done, *(["", *describe_summary(report.summary)] if report.summary else []), ""]
    for pooled in report.pooled:
        channel = "" if pooled["channel"] is None else f", channel {pooled['channel']}"
        lines.append(f"Pooled thresholds, {pooled['method']}{channel}: {spaced(pooled['thresholds'])}")
    say([*lines, *(f"Wrote {path}" for path in report.files)])
