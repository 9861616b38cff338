"""The one thread that does the work. Of the requests that wait, only the newest is answered."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from qtpy.QtCore import QObject, Signal

from .._errors import InputError
from .._pixels.raster import Progress
from .request import Request
from .session import Session


class _Superseded(BaseException):
    """Not an Exception, so that no reader takes it for damage."""


class Worker(QObject):  # type: ignore[misc]
    """Its signals arrive on the interface thread. ``failed`` carries a text, and the request if there was one."""

    answered = Signal(object)
    failed = Signal(str, object)
    progressed = Signal(str, int, int)
    saved = Signal(object)
    fitted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._thread = ThreadPoolExecutor(1, "otsu-cbo")
        self._session: Session | None = None
        self._running: Request | None = None
        self.newest: Request | None = None

    def ask(self, request: Request | None) -> None:
        """None withdraws the last request."""
        self.newest = request
        self._thread.submit(self._guarded, partial(self._answer, request), request)

    def withdraw(self, _: object = None) -> None:
        """When the widget goes, a long pass must not keep the program alive."""
        self.newest = None

    def save(self, write: Callable[[], list[str]]) -> None:
        self._thread.submit(self._guarded, lambda: self.saved.emit(write()), None)

    def fit(self, work: Callable[[Progress], object]) -> None:
        """It is given up when another request comes, or the widget goes."""
        asked = self.newest

        def progress(activity: str, done: int, total: int) -> None:
            if self.newest is not asked:
                raise _Superseded
            self.progressed.emit(activity, done, total)

        self._thread.submit(self._guarded, lambda: self.fitted.emit(work(progress)), None)

    def _answer(self, request: Request | None) -> None:
        if request is not self.newest:
            return
        if request is None or self._session is None or self._session.pixels != request.pixels:
            self._session = None  # frees its memory before the next is built
        if request is not None:
            self._session = self._session or Session(request, self._progress)
            self.answered.emit(self._session.answer(request))

    def _progress(self, activity: str, done: int, total: int) -> None:
        running, newest = self._running, self.newest
        # A count that the newest request can use too is worth finishing.
        if running and (not newest or (newest.pixels, newest.steps) != (running.pixels, running.steps)):
            raise _Superseded
        self.progressed.emit(activity, done, total)

    def _guarded(self, work: Callable[[], None], request: Request | None) -> None:
        self._running = request
        try:
            work()
        except _Superseded:
            pass
        except InputError as error:
            self.failed.emit(str(error), request)
        except MemoryError:
            self.failed.emit("there is not enough memory; crop the layer, or leave out a step", request)
        except Exception as error:  # a layer may hold anything, and the thread must go on
            self.failed.emit(f"{type(error).__name__}: {error}", request)
