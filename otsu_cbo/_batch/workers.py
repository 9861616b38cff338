"""Run jobs on local processes or on the user's executor, and turn every failure into a reason."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from .._errors import InputError, missing_extra

T = TypeVar("T")
J = TypeVar("J")

_IN_FLIGHT = 1024
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    reason: str


class LocalWorkers(Executor):
    """One pool for each process. In a shared pool, a process that dies fails the jobs of all the others too."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pools: list[tuple[Any, Future[Any]]] = []

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        """At most ``count`` jobs may be unfinished at a time."""
        for at, (pool, latest) in enumerate(self._pools):
            if latest.done():
                del self._pools[at]
                with suppress(BrokenExecutor):
                    return self._submit_to(pool, function, *args, **kwargs)
                pool.shutdown(wait=False)
                break
        # Unlike multiprocessing's spawn, loky needs no __main__ guard in the caller's script, and takes lambdas.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(1, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)
        with _interrupts_held():
            return self._submit_to(pool, function, *args, **kwargs)

    def _submit_to(self, pool: Any, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = pool.submit(function, *args, **kwargs)
        self._pools.append((pool, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for pool, latest in self._pools:
            pool.shutdown(kill_workers=not latest.done())


def check_can_be_sent(value: object, subject: str) -> None:
    from loky.backend.reduction import dumps

    try:
        dumps(value)
    except Exception as error:
        raise InputError(
            f"{subject} cannot be sent to a worker process ({type(error).__name__}: {error}); define it in a module, "
            "or give executor=ThreadPoolExecutor()"
        ) from error


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C reaches every process of the terminal. A worker started in here never sees it, even while it loads."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # loky would start it below, and starting it lifts the hold
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """An executor on a running dask.distributed scheduler."""
    try:
        from distributed import Client
    except ImportError as error:
        raise missing_extra("--scheduler", "dask") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); check the address, as in tcp://host:8786"
        ) from error
    with client:
        yield client.get_executor(pure=False)


def run_jobs(executor: Executor, function: Callable[[J], T], jobs: Sequence[J]) -> Iterator[tuple[int, T | Failure]]:
    """Each job's number and outcome, as they finish."""
    room = executor.count if isinstance(executor, LocalWorkers) else _IN_FLIGHT
    waiting = deque(enumerate(jobs))
    running: dict[Future[T | Failure], int] = {}
    try:
        while waiting or running:
            while waiting and len(running) < room:
                number, job = waiting.popleft()
                try:
                    running[executor.submit(_attempt, function, job)] = number
                except BrokenExecutor as error:
                    yield number, _lost(error)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except (Exception, CancelledError) as error:
                    outcome = _lost(error)
                yield running.pop(future), outcome
    finally:
        if not isinstance(executor, LocalWorkers):
            for future in running:
                future.cancel()


def _attempt(function: Callable[[J], T], job: J) -> T | Failure:
    try:
        return function(job)
    except InputError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("there was not enough memory; use fewer --jobs")
    except Exception as error:  # one image must not end the batch
        return Failure(f"{type(error).__name__}: {error}")


def _lost(error: BaseException) -> Failure:
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return Failure("its worker process died, perhaps for lack of memory; run again with --resume and fewer --jobs")
    return Failure(f"the executor could not run it ({type(error).__name__}: {error})")
