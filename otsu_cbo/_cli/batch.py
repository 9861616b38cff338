"""otsu-cbo batch."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit

from .._choices import table
from .._choices.choices import Choices
from .._errors import InputError, OptionError
from .._pipeline.contents import FURTHER_CONTENTS, Style
from .._report.jobs import describe_folder
from .._report.terminal import describe_summary, describe_tests
from .._report.text import counted, spaced
from .._steps.table import StepKeywords
from .console import complain, say, say_replaced
from .options import (
    FILES,
    OBJECTS,
    PIXELS,
    RUNNING,
    SCORES,
    SEARCH,
    STEPS,
    SWARM,
    DecimalComma,
    Generated,
    OneBit,
    Outline,
    flag,
    valued,
    with_options,
)
from .progress import progress_shown

if TYPE_CHECKING:
    from .._batch.report import BatchReport

_MOST_WARNINGS, _MOST_NAMES = 10, 5
_FURTHER_FILES = Generated(
    {one.name: (Annotated[bool, flag(f"--{one.name}", one.help, panel=FILES)], False) for one in FURTHER_CONTENTS}
)


@with_options(
    {
        None: [table.PresetKeywords, table.LevelsKeyword, table.ClassesKeyword],
        FILES: [table.SavingKeyword],
        STEPS: [StepKeywords],
        OBJECTS: [table.ObjectKeywords],
        PIXELS: [table.PixelKeywords, table.SplitKeywords],
        SCORES: [table.ContestKeywords, table.TruthKeywords],
        SEARCH: [
            table.ThresholdsKeyword,
            table.TargetKeyword,
            table.PooledKeyword,
            table.SearchKeywords,
            table.IndexKeyword,
        ],
        SWARM: [table.SwarmKeywords],
    }
)
def batch(
    images: Annotated[
        list[Path],
        Argument(help="Folders, files, or patterns such as 'scans/*.tif'.", metavar="IMAGES...", readable=False),
    ],
    *,
    choices: Choices,
    out_dir: Annotated[Path | None, valued("DIR", "Where to write. The default is outputs.", "--out-dir", "-o")] = None,
    recursive: Annotated[bool, flag("--recursive", "Take sub-folders too.", "-r")] = False,
    further: Annotated[dict[str, bool], _FURTHER_FILES],
    save: Annotated[
        Literal["one", "all", "none"],
        valued("one|all|none", "Whose images to write; one is cbo's, if it runs.", panel=FILES),
    ] = "one",
    objects: Annotated[
        bool, flag("--objects", "Count objects; write their numbers as images, and objects.csv.", panel=OBJECTS)
    ] = False,
    one_bit: OneBit = False,
    outline: Outline = False,
    suffix: Annotated[
        str | None, valued("SUFFIX", "The images' format, such as tif or png.", "--format", panel=FILES)
    ] = None,
    decimal_comma: DecimalComma = False,
    latex: Annotated[bool, flag("--latex", "The table of scores as report.tex.", panel=FILES)] = False,
    resume: Annotated[
        bool, flag("--resume", "Skip images finished with the same content and settings.", panel=RUNNING)
    ] = False,
    jobs: Annotated[
        int | None, valued("J", "Worker processes; or else one a core.", "--jobs", "-j", panel=RUNNING)
    ] = None,
    scheduler: Annotated[str | None, valued("ADDRESS", "Run on this dask.distributed cluster.", panel=RUNNING)] = None,
) -> None:
    """Threshold many images; write their classes' measurements, a table of scores and a page to look through."""
    from .._batch.report import ReportOptions
    from .._batch.setting_up import Outputs, Running, run_folder
    from .._batch.workers import cluster

    if out_dir is None and len(images) == 1 and images[0].is_file():
        # Most likely a slip, which would replace an earlier batch's reports with those of one image.
        raise InputError(f"{images[0]} is one file; use otsu-cbo segment, or add -o DIR for a batch report on it alone")
    out_dir = out_dir or Path("outputs")
    if out_dir.suffix.lower() in (".csv", ".xlsx", ".html") and not out_dir.is_dir():
        complain("warning", [f"-o names a folder, so classes.csv and the reports go into {out_dir.name}/"])
    if scheduler is not None and jobs is not None:
        raise OptionError("--jobs counts local processes, which --scheduler replaces; give only one of them")

    reports = ReportOptions(latex, decimal_comma)
    outputs = Outputs(out_dir, save, further | {"objects": objects}, reports, Style(one_bit, outline), suffix)
    try:
        with ExitStack() as cleanup:
            executor = None if scheduler is None else cleanup.enter_context(cluster(scheduler))
            running = Running(resume, jobs, executor, cleanup.enter_context(progress_shown(bar_delay=0)))
            report = run_folder(images, recursive, choices, outputs, running)
    except KeyboardInterrupt:
        complain("interrupted", ["finished images are kept; run the same command with --resume to go on"])
        raise
    say_replaced([out_dir / name for name in report.replaced])
    _tell(report)
    if report.failures:
        raise Exit(1)


def _tell(report: "BatchReport") -> None:
    notes = report._warnings()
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
        more = f" and {len(others) - _MOST_NAMES:,} more" if len(others) > _MOST_NAMES else ""
        done += f", {counted(len(others), 'image file')} passed over ({', '.join(others[:_MOST_NAMES])}{more})"
        done += "; otsu-cbo segment takes such a file, or says why not"
    lines = [done, ""]
    overview = report._overview(report._job_method) if report._job_method else None
    if report.summary:
        lines += [*(describe_folder(overview) if overview else describe_summary(report.summary, report._is_study)), ""]
    for test in report.tests if report._is_study else ():
        lines += [*describe_tests(test), ""]
    for pooled in report.pooled:
        channel = "" if pooled["channel"] is None else f", channel {pooled['channel']}"
        lines.append(f"Pooled thresholds, {pooled['method']}{channel}: {spaced(pooled['thresholds'])}")
    say([*lines, *(f"Wrote {path}" for path in report.files)])
