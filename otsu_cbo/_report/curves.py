"""Where the page draws convergence curves: on logarithmic axes, in a box of 100 by 100."""

import math
from collections.abc import Sequence

from .data_files import Row

# Below this many decades under the greatest gap, a curve runs along the bottom.
_MOST_DECADES = 6


def curve_chart(curves: Sequence[Row]) -> Row | None:
    """The path of each method at one number of levels, and the ticks of both axes with their places."""
    curves = [curve for curve in curves if len(curve["gaps"]) > 1]
    gaps = [gap for curve in curves for gap in curve["gaps"] if gap > 0]
    if not gaps:
        return None
    top = math.ceil(math.log10(max(gaps)))
    bottom = max(math.ceil(math.log10(min(gaps))) - 2, top - _MOST_DECADES)
    left = math.floor(math.log10(min(curve["evaluations"][0] for curve in curves)))
    right = math.log10(max(curve["evaluations"][-1] for curve in curves))

    def across(evaluations: float) -> float:
        return round(100 * (math.log10(evaluations) - left) / (right - left), 1)

    def down(gap: float) -> float:
        return round(100 * (top - math.log10(max(gap, 10.0**bottom))) / (top - bottom), 1)

    def path(curve: Row) -> str:
        points = zip(curve["evaluations"], curve["gaps"], strict=True)
        return "M" + "L".join(f"{across(evaluations)} {down(gap)}" for evaluations, gap in points)

    gap_ticks = [(down(10.0**power), f"{10.0**power:g}") for power in range(top, bottom, -1)]
    return {
        "paths": {curve["method"]: path(curve) for curve in curves},
        "across": [(across(10**power), f"{10**power:,}") for power in range(left, math.floor(right) + 1)],
        "down": [*gap_ticks, (100, f"\N{LESS-THAN OR EQUAL TO} {10.0**bottom:g}")],
    }
