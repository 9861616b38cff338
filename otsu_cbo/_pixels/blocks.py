"""Cut an array into blocks of bounded size, and work through them on several threads."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

Index: TypeAlias = tuple[int | slice, ...]
T = TypeVar("T")
Block = TypeVar("Block")

# Each thread holds a few megabytes of scratch space, so the default does not grow with the machine.
_MOST_THREADS = 8


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def block_indices(shape: tuple[int, ...], size: int) -> list[Index]:
    """Indices of consecutive blocks, in C order, of at most ``size`` elements. None copies, whatever the strides."""
    if 0 < math.prod(shape) <= size:
        return [(slice(0, shape[0]),)]
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= size)
    step = size // max(math.prod(shape[axis + 1 :]), 1)
    return [
        (*outer, slice(start, min(start + step, shape[axis])))
        for outer in np.ndindex(shape[:axis])
        for start in range(0, shape[axis], step)
    ]


def share_out(
    work: Callable[[Iterator[Block]], T], blocks: Sequence[Block], workers: int | None, least: int = 2
) -> list[T]:
    """Call ``work`` on up to ``workers`` threads, each with a run of ``least`` blocks or more, in order."""
    most = len(blocks) // least
    if most < 2 or (count := min(workers or min(usable_cores(), _MOST_THREADS), most)) == 1:
        return [work(iter(blocks))]
    results: dict[int, T] = {}
    failures: list[BaseException] = []

    def run_of(number: int) -> Iterator[Block]:
        for block in blocks[number * len(blocks) // count : (number + 1) * len(blocks) // count]:
            if failures:
                return
            yield block

    def attempt(number: int) -> None:
        try:
            results[number] = work(run_of(number))
        except BaseException as failure:  # raised again below, once the other threads have stopped
            failures.append(failure)

    threads = [threading.Thread(target=attempt, args=(number,)) for number in range(1, count)]
    for thread in threads:
        thread.start()
    attempt(0)
    for thread in threads:
        thread.join()
    if failures:
        raise failures[0]
    return [results[number] for number in range(count)]


def side_by_side(calls: Sequence[Callable[[], Any]], workers: int | None) -> list[Any]:
    """The results of calls that do not depend on each other."""
    runs = share_out(lambda run: [call() for call in run], calls, workers, least=1)
    return [result for run in runs for result in run]
