"""Results to standard output; progress, warnings and errors to standard error. Text is never markup."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from .._pixels.raster import Progress
from .._report.text import counted, printable
from .._thresholds.result import json_ready

_MOST_NAMES = 5


def say(lines: Iterable[str]) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


def say_json(content: dict[str, Any]) -> None:
    print(json.dumps(json_ready(content), indent=2, allow_nan=False), flush=True)


def complain(kind: str, messages: Iterable[object]) -> None:
    for message in messages:
        print(f"{kind}: {printable(message)}", file=sys.stderr)


def announce(text: str) -> None:
    complain("warning", [text])


def say_replaced(names: Sequence[object]) -> None:
    shown, more = ", ".join(map(str, names[:_MOST_NAMES])), len(names) - _MOST_NAMES
    if names:
        complain("note", [f"replaced the existing {shown}" + f" and {counted(more, 'more file')}" * (more > 0)])


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """A bar on a terminal, which appears only once there is progress to show."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as cleanup:
        shown: dict[str, Any] = {}

        def update(activity: str, done: int, total: int) -> None:
            if not shown:
                from rich import console, progress

                columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
                bar = progress.Progress(
                    *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
                )
                shown.update(bar=cleanup.enter_context(bar), task=bar.add_task(activity), done=done)
            if done < shown["done"]:
                shown["bar"].reset(shown["task"])
            shown["done"] = done
            shown["bar"].update(shown["task"], description=activity, completed=done, total=total)

        yield update
