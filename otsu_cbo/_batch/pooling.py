"""One set of thresholds for a whole folder."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from .._calls.scoring import score_method
from .._calls.solving import solver_of_bins
from .._thresholds.bins import Bins
from .._thresholds.solver import Origin
from .plan import Plan, Pooled
from .workers import Failure

Counts = dict[int | None, Bins]


def pool(plan: Plan, outcomes: Iterable[tuple[int, Counts | Failure]]) -> tuple[Pooled, dict[int, Failure]]:
    """Solve the summed histograms. Also returns the jobs that could not join the sum."""
    total: Counts = {}
    failures = {}
    for number, counts in _in_order(outcomes):
        if isinstance(counts, Failure):
            failures[number] = counts
        elif total and _kind(counts) != _kind(total):
            reason = f"it has {_kind(counts)} and the images before it {_kind(total)}; pool images of one kind only"
            failures[number] = Failure(reason)
        else:
            total = {channel: total[channel] + bins for channel, bins in counts.items()} if total else counts
    pooled = {}
    for channel, bins in total.items():
        solver = solver_of_bins(bins, plan.criterion, plan.reading.data_range, Origin())
        for goal in plan.goals:
            for method in plan.methods:
                score = score_method(solver, goal, method, plan.runs)
                pooled[channel, goal.label, method.name] = replace(score, runs=(score.best,), unpolished=())
    return pooled, failures


def _kind(counts: Counts) -> str:
    dtype = next(iter(counts.values())).values.dtype
    return f"{len(counts)} channels of {dtype}" if len(counts) > 1 else f"{dtype} values"


def _in_order(outcomes: Iterable[tuple[int, Counts | Failure]]) -> Iterator[tuple[int, Counts | Failure]]:
    """Sums of binned histograms depend on their order, and results must not depend on which worker was first."""
    early: dict[int, Counts | Failure] = {}
    expected = 0
    for number, outcome in outcomes:
        early[number] = outcome
        while expected in early:
            yield expected, early.pop(expected)
            expected += 1
