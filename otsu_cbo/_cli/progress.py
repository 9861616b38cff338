"""Tell on standard error what a long run is doing: by a bar on a terminal, and elsewhere by a line now and then."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from typing import Any

from .._pixels.raster import Progress
from .console import complain

# In seconds. A run that ends sooner shows nothing.
_BAR_DELAY, _LINE_INTERVAL = 0.5, 20


def progress_shown(bar_delay: float = _BAR_DELAY) -> AbstractContextManager[Progress]:
    return _bar(bar_delay) if sys.stderr.isatty() else _lines()


@contextmanager
def _lines() -> Iterator[Progress]:
    """From a thread, since one piece of work may take long."""
    started, ended = time.monotonic(), threading.Event()
    latest = "Reading", 0, 1

    def update(activity: str, done: int, total: int) -> None:
        nonlocal latest
        latest = activity, done, total

    def tell() -> None:
        while not ended.wait(_LINE_INTERVAL):
            activity, done, total = latest
            elapsed = timedelta(seconds=round(time.monotonic() - started))
            complain("progress", [f"{activity}, {done:,} of {total:,} done, {elapsed} since the start"])

    thread = threading.Thread(target=tell, daemon=True)
    thread.start()
    try:
        yield update
    finally:
        ended.set()
        thread.join()


class _Bar:
    """It keeps the latest progress until it is shown."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest = "Reading", 0, 1
        self._shown: Any = None

    def show(self) -> None:
        from rich import console, progress

        columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
        bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False)
        with self._lock:
            activity, done, total = self._latest
            self._task = bar.add_task(activity, completed=done, total=total)
            self._shown = bar
            bar.start()

    def update(self, activity: str, done: int, total: int) -> None:
        with self._lock:
            is_new_pass = activity != self._latest[0] or done < self._latest[1]
            self._latest = activity, done, total
            if self._shown is not None:
                if is_new_pass:
                    self._shown.reset(self._task)
                self._shown.update(self._task, description=activity, completed=done, total=total)

    def hide(self) -> None:
        if self._shown is not None:
            self._shown.stop()


@contextmanager
def _bar(delay: float) -> Iterator[Progress]:
    bar = _Bar()
    timer = threading.Timer(delay, bar.show)
    timer.daemon = True
    timer.start()
    try:
        yield bar.update
    finally:
        timer.cancel()
        timer.join()
        bar.hide()
