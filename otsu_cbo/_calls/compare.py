"""The methods side by side on one image."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Unpack

from .._choices.table import DEFAULT_LEVELS, ContestKeywords
from .._notebook import as_html, listed, warned
from .._pipeline.opening import ImageLike
from .._pipeline.options import Extras
from .._pipeline.significance import rank_sum_tests
from .._pipeline.solving import Outcome
from .._thresholds.result import FORMAT_VERSION
from .histogram import Histogram
from .keywords import choices_of, spelled_out, warn_of
from .scoring import MethodScore
from .searching import SolvingKeywords, outcomes_of, with_criterion


class CompareKeywords(SolvingKeywords, ContestKeywords, total=False):
    pass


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
    def _of(cls, outcomes: Sequence[Outcome], polished: bool) -> Comparison:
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

    def __repr__(self) -> str:
        methods = ", ".join(dict.fromkeys(score.method for score in self.scores))
        levels = listed(list(dict.fromkeys(score.levels for score in self.scores)))
        return f"<Comparison of {methods} at levels {levels}{warned(self.warnings)}>"

    def _repr_html_(self) -> str:
        columns = (
            "levels",
            "method",
            "thresholds",
            "psnr_mean",
            "gap_db_mean",
            "optimal_share",
            "ssim",
            "fsim",
            "dice",
        )
        return as_html("Comparison", self.warnings, [{name: row[name] for name in columns} for row in self.rows])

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


@spelled_out(CompareKeywords)
def compare(
    image: ImageLike | Histogram,
    levels: int | str | Iterable[int] = _UNSET,
    *,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Unpack[CompareKeywords],
) -> Comparison:
    """Run the methods on one image at one or several level counts.

    Parameters
    ----------
    image, levels
        As for `segment`. ``levels`` may be a list, and ``methods`` may hold swarm settings and your own optimisers.
        Such a ``function(f, bounds, budget, seed)`` returns the best point that it finds, where ``f`` scores an (N, d)
        array with N values, and lower is better.
    progress
        Called with the name of a pass, the steps done and the steps in all.

    Returns
    -------
    Comparison
        A score for each level count and method. Several ``runs`` bring the rank-sum tests.

    References
    ----------
    H. B. Mann and D. R. Whitney, "On a test of whether one of two random variables is stochastically larger than the
    other", Annals of Mathematical Statistics 18 (1947).

    Z. Wang and others, "Image quality assessment: from error visibility to structural similarity", IEEE Transactions
    on Image Processing 13 (2004).

    L. Zhang and others, "FSIM: a feature similarity index for image quality assessment", IEEE Transactions on Image
    Processing 20 (2011).

    Examples
    --------
    >>> comparison = compare(list(range(256)), levels=3, runs=3)
    >>> comparison["cbo"].best.thresholds.tolist(), comparison.tests[0].winner
    ([63, 127, 191], 'tie')
    """
    choices = choices_of(CompareKeywords, with_criterion(options), levels=None if levels is _UNSET else levels)
    plan = choices.for_contest(
        Extras(unpolished=True, ssim=choices["ssim"], fsim=choices["fsim"]), rivals_for_given=True
    )
    comparison = Comparison._of(outcomes_of(image, choices, plan, progress), plan.methods[-1].polished)
    warn_of(comparison.warnings)
    return comparison
