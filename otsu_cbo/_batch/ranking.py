"""Whether the methods differ by more than chance over a folder, after Demšar (2006)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .._pipeline.options import Options
from .._pipeline.significance import SIGNIFICANCE
from .._report.data_files import Row
from .._thresholds.criteria import traits_of
from .._types import Floats
from .rows import subject_of

# Stands for the gap to a perfect result, so that two such gaps have a difference.
_ENDLESS = 1e300


def rank_tests(rows: Sequence[Row], options: Options) -> list[Row]:
    """An entry for each number of levels at which several methods ran on several images.

    The score is what the methods were after, as a mean over the runs. Under Otsu's criterion it is the gap in dB. That
    differs between methods as the PSNR does, but without the rounding by which a worse result can have a higher PSNR.
    """
    traits, methods = traits_of(options.criterion), [method.name for method in options.methods]
    score = "gap_db_mean" if traits.gap_in_db else "criterion_mean"
    sign = -1 if traits.gap_in_db or traits.lower_is_better else 1
    tables: dict[str, dict[object, dict[str, float]]] = {}
    for row in rows:
        if row["pixels"] and row["goal"].isdigit() and row[score] is not None:
            tables.setdefault(row["goal"], {}).setdefault(subject_of(row), {})[row["method"]] = sign * row[score]
    tests = []
    for goal, table in tables.items():
        scores = np.array([[own[name] for name in methods] for own in table.values() if len(own) == len(methods)])
        if len(methods) > 1 and len(scores) > 1:
            scores = scores.clip(-_ENDLESS, _ENDLESS)
            found = {"friedman": _friedman(scores, methods), "pairwise": _pairwise(scores, methods)}
            tests.append({"levels": int(goal), "score": score, "images": len(scores), **found})
    return tests


def _friedman(scores: Floats, methods: Sequence[str]) -> Row:
    """Rank 1 is the best. The test needs three methods."""
    from scipy import stats

    ranks = stats.rankdata(-scores, axis=1).mean(axis=0)
    statistic = p_value = None
    if len(methods) > 2:
        is_all_tied = (scores == scores[:, :1]).all()
        statistic, p_value = (0.0, 1.0) if is_all_tied else map(float, stats.friedmanchisquare(*scores.T))
    return {"mean_ranks": dict(zip(methods, ranks.tolist(), strict=True)), "statistic": statistic, "p_value": p_value}


def _pairwise(scores: Floats, methods: Sequence[str]) -> list[Row]:
    """Two-sided Wilcoxon signed-rank tests. Wins are the first method's."""
    from scipy import stats

    pairs, leaders = [], []
    for (first, own), (second, other) in combinations(zip(methods, scores.T, strict=True), 2):
        leads = own - other
        differing = leads[leads != 0]  # left in, the ties would make SciPy approximate the p-value of few images
        statistic, p_value = map(float, stats.wilcoxon(differing)) if len(differing) else (0.0, 1.0)
        tally = {"wins": int((leads > 0).sum()), "ties": int((leads == 0).sum()), "losses": int((leads < 0).sum())}
        pairs.append({"methods": [first, second], **tally, "statistic": statistic, "p_value": p_value})
        leaders.append(first if np.sign(differing) @ stats.rankdata(np.abs(differing)) > 0 else second)
    corrected = holm([pair["p_value"] for pair in pairs])
    return [
        pair | {"p_holm": p_value, "winner": leader if p_value < SIGNIFICANCE else None}
        for pair, p_value, leader in zip(pairs, corrected, leaders, strict=True)
    ]


def holm(p_values: Sequence[object]) -> list[float]:
    """The least is multiplied by their number, the next by one less, and so on. None falls below an earlier one."""
    given = np.array(p_values, float)
    order, corrected = given.argsort(), np.empty(len(given))
    corrected[order] = np.maximum.accumulate(given[order] * np.arange(len(given), 0, -1))
    return list(np.minimum(corrected, 1).tolist())
