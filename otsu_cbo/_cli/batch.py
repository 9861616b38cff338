"""otsu-cbo batch."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from .._calls.scoring import contenders
from .._calls.solving import Goal
from .._errors import check_whole
from .._report.data_files import row_title
from .._report.terminal import describe_summary
from .._report.text import counted, spaced
from .console import UsageError, checking_usage, complain, progress_bar, say
from .options import ContestOptions, InputOptions, OutDir, SearchOptions, SplitOptions, TargetPsnr

if TYPE_CHECKING:
    from .._batch.run import BatchReport

_MOST_WARNINGS = 10


def batch(
    folder: Annotated[Path, Argument(help="A folder of images.", metavar="FOLDER", readable=False)],
    *,
    contest: ContestOptions,
    target_psnr: TargetPsnr = None,
    recursive: Annotated[bool, Option("--recursive", "-r", metavar="", help="Take sub-folders too.")] = False,
    pooled: Annotated[bool, Option("--pooled", metavar="", help="Find one set of thresholds for all images.")] = False,
    out_dir: OutDir = Path("outputs"),
    save: Annotated[
        Literal["one", "all", "none"], Option(help="Whose images to write; one is cbo's, if it runs.")
    ] = "one",
    labels: Annotated[bool, Option("--labels", metavar="", help="Write label images too.")] = False,
    latex: Annotated[bool, Option("--latex", metavar="", help="Write the PSNR table to report.tex too.")] = False,
    resume: Annotated[
        bool, Option("--resume", metavar="", help="Skip images finished with the same content and settings.")
    ] = False,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", help="Worker processes; the default is one a core.", metavar="J")
    ] = None,
    scheduler: Annotated[str | None, Option(help="Run on this dask.distributed cluster.", metavar="ADDRESS")] = None,
    inputs: InputOptions,
    split: SplitOptions,
    search: SearchOptions,
) -> None:
    """Threshold every image in a folder and write report.csv, report.json and report.html."""
    from .._batch import call
    from .._batch.workers import cluster

    with checking_usage():
        levels, criterion, reading = contest.level_counts(), search.chosen_criterion(), inputs.reading()
        methods = contest.chosen_methods(search)
        contenders(methods, criterion, search.plain, search.seed, contest.budget)
        Goal.of(levels[0] if levels else None, target_psnr)
        reading.check_channels(split.per_channel)
        check_whole("--jobs", 1 if jobs is None else jobs, 1)
        call.check_pooling(pooled, split.per_slice)
    if scheduler is not None and jobs is not None:
        raise UsageError("--jobs counts local processes, which --scheduler replaces; give only one of them")

    try:
        with ExitStack() as cleanup:
            report = call.batch(
                folder,
                levels,
                out_dir=out_dir,
                recursive=recursive,
                methods=methods,
                runs=contest.runs,
                plain=search.plain,
                budget=contest.budget,
                criterion=criterion,
                target_psnr=target_psnr,
                seed=search.seed,
                pooled=pooled,
                save=save,
                labels=labels,
                latex=latex,
                resume=resume,
                jobs=jobs,
                executor=None if scheduler is None else cleanup.enter_context(cluster(scheduler)),
                progress=cleanup.enter_context(progress_bar()),
                **vars(reading),
                **vars(split),
            )
    except KeyboardInterrupt:
        complain("interrupted", ["finished images are kept; run the same command with --resume to go on"])
        raise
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
    done += f" ({report.resumed:,} from an earlier run)" * bool(report.resumed) + f", {len(failures):,} failed" * bool(
        failures
    )
    lines = [done, *(["", *describe_summary(report.summary)] if report.summary else []), ""]
    for pooled in report.pooled:
        channel = "" if pooled["channel"] is None else f", channel {pooled['channel']}"
        lines.append(f"Pooled thresholds, {pooled['method']}{channel}: {spaced(pooled['thresholds'])}")
    say([*lines, *(f"Wrote {path}" for path in report.files)])
