"""The true optimum of a separable criterion, by dynamic programming.

The tail of threshold j at cut c is the least loss of all classes above c. Tails are built from the last threshold
backwards; a forward walk then takes the smallest cut that ties with the best.
"""

import numpy as np

from .._types import Floats, Indices
from .objective import Separable

# Up to this many bins, trying every pair is quicker than divide and conquer.
_FEW_BINS = 400
_BLOCK_CELLS = 1 << 14


def exact_cuts(objective: Separable, levels: int) -> Indices:
    """O(d L log L) time if the cost has the Monge property, otherwise O(d L^2); O(d L) memory either way."""
    if not levels:
        return np.empty(0, dtype=np.intp)
    if objective.compiled is not None:
        return np.asarray(objective.compiled.exact_cuts(*objective.windows(levels)))
    if objective.monge and objective.size > _FEW_BINS:
        low, tails = _monotone_tails(objective, levels)
    else:
        low, tails = _quadratic_tails(objective, levels)
    cuts, previous = np.empty(levels, dtype=np.intp), np.zeros(1, dtype=np.intp)
    for j, tail in enumerate(tails):
        first = max(low[j], previous[0] + 1)
        totals = objective.cost(previous, np.arange(first, low[j] + len(tail))) + tail[first - low[j] :]
        previous[0] = cuts[j] = first + (totals <= objective.tied_with(totals.min())).argmax()
    return cuts


def _last_tail(objective: Separable, low: int, high: int) -> Floats:
    return objective.cost(np.arange(low, high + 1), np.array([objective.size]))


def _quadratic_tails(objective: Separable, levels: int) -> tuple[Indices, list[Floats]]:
    """Every pair of cuts is costed once, a block of rows at a time, and serves all thresholds."""
    size = objective.size
    tails = np.full((levels, size), np.inf)
    tails[-1, 1:] = _last_tail(objective, 1, size - 1)
    height = max(16, _BLOCK_CELLS // size)
    for stop in range(size - 1, 1, -height) if levels > 1 else ():
        start = max(1, stop - height)
        costs = objective.cost_or_infinity(np.arange(start, stop)[:, None], np.arange(start + 1, size))
        for j in range(levels - 2, -1, -1):
            tails[j, start:stop] = (costs + tails[j + 1, start + 1 :]).min(axis=1)
    return np.zeros(levels, dtype=np.intp), list(tails)


def _monotone_tails(objective: Separable, levels: int) -> tuple[Indices, list[Floats]]:
    low, high = map(np.array, objective.windows(levels))
    tails = [_last_tail(objective, low[-1], high[-1])]
    for j in range(levels - 2, -1, -1):
        tails.append(_row_minima(objective, int(low[j]), int(high[j] - low[j] + 1), int(low[j + 1]), tails[-1]))
    return low, tails[::-1]


def _row_minima(objective: Separable, first_row: int, rows: int, first_column: int, tail: Floats) -> Floats:
    """The least of cost(row, column) + tail[column] for each row, by divide and conquer, one depth a pass."""
    if rows * len(tail) <= 4 * _BLOCK_CELLS:
        costs = objective.cost_or_infinity(first_row + np.arange(rows)[:, None], first_column + np.arange(len(tail)))
        return np.asarray((costs + tail).min(axis=1))
    minima = np.empty(rows + 1)
    # Rows count from 1 here; entries 0 and rows + 1 hold the outermost columns.
    best = np.empty(rows + 2, dtype=np.intp)
    best[0], best[-1] = first_column, first_column + len(tail) - 1
    step = 1 << (rows.bit_length() - 1)
    while step:
        places = np.arange(step, rows + 1, 2 * step)
        row = places + (first_row - 1)
        left = np.maximum(best[places - step], row + 1)
        sizes = np.maximum(best[np.minimum(places + step, rows + 1)] - left, 0) + 1
        starts = sizes.cumsum() - sizes
        columns = (left - starts).repeat(sizes)
        columns += np.arange(len(columns))
        totals = objective.cost(row.repeat(sizes), columns)
        totals += tail[columns - first_column]
        minima[places] = least = np.minimum.reduceat(totals, starts)
        if step > 1:
            # The leftmost near-tie: rounding in a row swamped by an outlier must not bar the rows after it.
            hits = (totals <= (least + objective.relative_slack * np.abs(least)).repeat(sizes)).nonzero()[0]
            best[places] = columns[hits[hits.searchsorted(starts)]]
        step //= 2
    return minima[1:]
