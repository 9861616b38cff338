"""One set of thresholds for a whole folder."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from .._pipeline.counts import Counts
from .._pipeline.options import Extras, Options, Pooled
from .._pipeline.parts import Part
from .._pipeline.run import process_histogram
from .workers import Failure

ByChannel = dict[int | None, Counts]


def pool(options: Options, outcomes: Iterable[tuple[int, ByChannel | Failure]]) -> tuple[Pooled, dict[int, Failure]]:
    """Solve the summed histograms. Also returns the jobs that could not join the sum."""
    total: ByChannel = {}
    failures = {}
    for number, counts in _in_order(outcomes):
        if isinstance(counts, Failure):
            failures[number] = counts
        elif total and _kind(counts) != _kind(total):
            reason = f"it has {_kind(counts)} and the images before it {_kind(total)}; pool images of one kind only"
            failures[number] = Failure(reason)
        else:
            total = {channel: total[channel] + own for channel, own in counts.items()} if total else counts
    pooled = {
        (channel, outcome.target.label, outcome.result.method): (outcome.levels, outcome.result)
        for channel, summed in total.items()
        for outcome in process_histogram(summed, replace(options, extras=Extras(), truth=None), Part(channel=channel))
    }
    return pooled, failures


def _kind(counts: ByChannel) -> str:
    dtype = next(iter(counts.values())).bins.values.dtype
    return f"{len(counts)} channels of {dtype}" if len(counts) > 1 else f"{dtype} values"


def _in_order(outcomes: Iterable[tuple[int, ByChannel | Failure]]) -> Iterator[tuple[int, ByChannel | Failure]]:
    """Sums of binned histograms depend on their order, and results must not depend on which worker was first."""
    early: dict[int, ByChannel | Failure] = {}
    expected = 0
    for number, outcome in outcomes:
        early[number] = outcome
        while expected in early:
            yield expected, early.pop(expected)
            expected += 1
