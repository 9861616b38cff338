"""The methods side by side on one image."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Unpack

from .._pipeline.opening import ImageLike
from .._pipeline.options import DEFAULT_LEVELS, Extras, Target
from .._pipeline.rendering import Foreground
from .._pipeline.significance import rank_sum_tests
from .._pipeline.solving import Outcome
from .._thresholds.method import checked_methods
from .._thresholds.result import FORMAT_VERSION
from ..optimize import CBO, PSO
from .criterion import CriterionLike, checked_criterion
from .histogram import Histogram
from .keywords import ImageKeywords, pipeline_options, spelled_out, warn_of
from .scoring import MethodScore
from .segment import outcomes_of


class _Unset(int):
    """The default number of levels, which gives way to a preset's."""


_UNSET = _Unset(DEFAULT_LEVELS)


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

    @classmethod
    def _of(cls, outcomes: Sequence[Outcome], polished: bool) -> "Comparison":
        tests = (RankSumTest(*test) for test in rank_sum_tests(outcomes, polished))
        return cls(tuple(map(MethodScore._of, outcomes)), tuple(tests))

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
        shared = ("shape", "dtype", "pixels", "binned", "criterion", "data_range", "spacing", "unit")
        return {
            "format_version": FORMAT_VERSION,
            **{name: first[name] for name in shared},
            "results": [score.to_dict() for score in self.scores],
            "tests": [asdict(test) for test in self.tests],
            "warnings": list(self.warnings),
        }


@spelled_out
def compare(
    image: ImageLike | Histogram,
    levels: int | str | Iterable[int] = _UNSET,
    *,
    runs: int = 1,
    methods: Sequence[str | CBO | PSO] | None = None,
    plain: bool = False,
    polish: bool = True,
    budget: int | None = None,
    criterion: CriterionLike = "otsu",
    seed: int = 0,
    ssim: bool = True,
    progress: Callable[[str, int, int], None] | None = None,
    data_range: float | None = None,
    truth: ImageLike = None,
    foreground: Foreground = None,
    **options: Unpack[ImageKeywords],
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
    ssim
        False leaves SSIM out, which saves a pass over the pixels for each set of thresholds.
    progress
        Called with the name of a pass, the steps done and the steps in all.

    Examples
    --------
    >>> comparison = compare(list(range(256)), levels=3, runs=3)
    >>> comparison["cbo"].best.thresholds.tolist(), comparison.tests[0].winner
    ([63, 127, 191], 'tie')
    """
    scored = checked_criterion(criterion)
    chosen = checked_methods(methods, scored, plain, seed, budget, polish)
    extras = Extras(unpolished=True, ssim=ssim)
    targets = Target.each_of(None if levels is _UNSET else levels, preset=options.get("preset"))
    plan = pipeline_options(
        options,
        targets,
        chosen,
        foreground,
        criterion=scored,
        data_range=data_range,
        runs=runs,
        extras=extras,
        truth=truth,
    )
    comparison = Comparison._of(outcomes_of(image, plan, progress), polish and not plain)
    warn_of(comparison.warnings)
    return comparison
