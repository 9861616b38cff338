"""The methods side by side on one image."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from .._errors import check_whole
from .._files.picture import MAX_PIXELS
from .._pixels.arrays import ChannelAxis
from .._pixels.raster import Raster
from .._thresholds.method import Method
from .._thresholds.result import FORMAT_VERSION, Thresholding
from .._thresholds.solver import Solver
from ..optimize import CBO, PSO
from .histogram import Histogram
from .inputs import ImageLike, Reading, warn_of
from .scoring import MethodScore, badness, contenders, level_goals, score_method, with_ssim
from .solving import CriterionLike, Goal, open_solver

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class RankSumTest:
    """A two-sided Wilcoxon rank-sum test of CBO-ME against PSO on the criterion, corrected for ties.

    ``winner`` is ``"cbo"`` or ``"pso"`` if ``p_value`` is below 0.05, and otherwise ``"tie"``.
    """

    levels: int
    polished: bool
    p_value: float
    winner: str


@dataclass(frozen=True, eq=False)
class Comparison:
    """A `MethodScore` for each level count and method. ``comparison["cbo", 5]`` picks one.

    With a single level count, ``comparison["cbo"]`` will do.
    """

    scores: tuple[MethodScore, ...]
    tests: tuple[RankSumTest, ...]

    def __getitem__(self, key: str | tuple[str, int]) -> MethodScore:
        found = [score for score in self.scores if key in (score.method, (score.method, score.levels))]
        if len(found) != 1:
            raise KeyError(f"{key!r}; choose one of {[(score.method, score.levels) for score in self.scores]}")
        return found[0]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each score, ready for ``pandas.DataFrame``."""
        return [score._figures() for score in self.scores]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for score in self.scores for note in score.best.warnings))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for strict JSON."""
        first = self.scores[0].best.to_dict()
        return {
            "format_version": FORMAT_VERSION,
            **{name: first[name] for name in ("shape", "dtype", "pixels", "binned", "criterion", "data_range")},
            "results": [score.to_dict() for score in self.scores],
            "tests": [asdict(test) for test in self.tests],
            "warnings": list(self.warnings),
        }


def compare(
    image: ImageLike | Histogram,
    levels: int | Iterable[int] = 5,
    *,
    runs: int = 1,
    methods: Sequence[str | CBO | PSO] | None = None,
    plain: bool = False,
    budget: int | None = None,
    criterion: CriterionLike = "otsu",
    seed: int = 0,
    mask: ImageLike = None,
    channel_axis: ChannelAxis = "auto",
    channel: int | None = None,
    ignore_value: float | None = None,
    data_range: float | None = None,
    max_pixels: int = MAX_PIXELS,
    workers: int | None = None,
) -> Comparison:
    """Run the methods on one image at one or several level counts. Options not listed are those of `segment`.

    Parameters
    ----------
    runs
        Runs of each swarm, with seeds ``seed``, ``seed + 1``, ... Several runs bring the rank-sum tests.
    methods
        Names or swarm settings. The default is every method that can solve the criterion.
    budget
        Give each swarm method exactly this many evaluations a run.

    Examples
    --------
    >>> comparison = compare(list(range(256)), levels=3, runs=3)
    >>> comparison["cbo"].best.thresholds.tolist(), comparison.tests[0].winner
    ([63, 127, 191], 'tie')
    """
    reading, goals = Reading.among(locals()), level_goals(levels)
    chosen = contenders(methods, criterion, plain, seed, budget)
    with open_solver(image, reading, criterion) as (raster, solver):
        comparison = compare_on(raster, solver, goals, chosen, check_whole("runs", runs, 1))
    warn_of(comparison.warnings)
    return comparison


def compare_on(
    raster: Raster | None,
    solver: Solver,
    goals: Sequence[Goal],
    methods: Sequence[Method],
    runs: int,
    trace: bool = False,
) -> Comparison:
    scores: list[MethodScore] = []
    tests = []
    for goal in goals:
        by_name = {method.name: score_method(solver, goal, method, runs, trace) for method in methods}
        scores += with_ssim(raster, list(by_name.values()))
        if runs > 1 and "cbo" in by_name and "pso" in by_name:
            cbo, pso = by_name["cbo"], by_name["pso"]
            if not methods[0].plain:
                tests.append(_rank_sum(cbo.levels, True, cbo.runs, pso.runs))
            tests.append(_rank_sum(cbo.levels, False, cbo.unpolished, pso.unpolished))
    return Comparison(tuple(scores), tuple(tests))


def _rank_sum(levels: int, polished: bool, cbo: Sequence[Thresholding], pso: Sequence[Thresholding]) -> RankSumTest:
    ours, theirs = [badness(run) for run in cbo], [badness(run) for run in pso]
    if len({*ours, *theirs}) <= 1:
        return RankSumTest(levels, polished, 1.0, "tie")
    from scipy.stats import mannwhitneyu

    # The same test as scipy.stats.ranksums, which does not correct for ties; most runs here tie at the optimum.
    statistic, p_value = mannwhitneyu(ours, theirs)
    better = "cbo" if statistic < len(ours) * len(theirs) / 2 else "pso"
    return RankSumTest(levels, polished, float(p_value), better if p_value < _SIGNIFICANCE else "tie")
