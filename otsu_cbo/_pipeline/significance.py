"""Whether CBO-ME and PSO differ by more than chance."""

from collections.abc import Iterator, Sequence

from .._thresholds.judging import badness
from .._thresholds.result import Thresholding
from .solving import Outcome

SIGNIFICANCE = 0.05


def rank_sum_tests(outcomes: Sequence[Outcome], polished: bool) -> Iterator[tuple[int, bool, float, str]]:
    """The levels, whether the runs were polished, the p-value and the winner, wherever both swarms ran repeatedly."""
    pso_runs = {outcome.target: outcome for outcome in outcomes if outcome.result.method == "pso"}
    for cbo in outcomes:
        pso = pso_runs.get(cbo.target)
        if pso and cbo.result.method == "cbo" and len(cbo.runs) > 1:
            if polished:
                yield cbo.levels, True, *_rank_sum(cbo.runs, pso.runs)
            yield cbo.levels, False, *_rank_sum(cbo.unpolished, pso.unpolished)


def _rank_sum(cbo: Sequence[Thresholding], pso: Sequence[Thresholding]) -> tuple[float, str]:
    ours, theirs = [badness(run) for run in cbo], [badness(run) for run in pso]
    if len({*ours, *theirs}) <= 1:
        return 1.0, "tie"
    from scipy.stats import mannwhitneyu

    # The same test as scipy.stats.ranksums, which does not correct for ties; most runs here tie at the optimum.
    statistic, p_value = mannwhitneyu(ours, theirs)
    better = "cbo" if statistic < len(ours) * len(theirs) / 2 else "pso"
    return float(p_value), better if p_value < SIGNIFICANCE else "tie"
