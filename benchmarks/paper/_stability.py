"""The paper's bound on how far random selection moves a swarm, against exact Wasserstein distances."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from otsu_cbo._types import Floats

from ._report import Row

POINTS = 100


def squared_wasserstein(first: Floats, second: Floats) -> float:
    """W2 squared between two sets of equally weighted points, from the transport problem's linear programme."""
    n, m = len(first), len(second)
    marginals = sparse.vstack(
        [sparse.kron(sparse.eye(n), np.ones((1, m))), sparse.kron(np.ones((1, n)), sparse.eye(m))]
    )
    # Whole masses, m from each source and n to each sink, balance without rounding.
    plan = linprog(cdist(first, second, "sqeuclidean").ravel(), A_eq=marginals, b_eq=np.repeat([m, n], [n, m]))
    if not plan.success:
        raise RuntimeError(f"the transport problem was not solved: {plan.message}")
    return float(plan.fun / (n * m))


def selection_bound(points: Floats, kept: int) -> float:
    """2 var(z) (N - N_sel) / (N - 1), which bounds the mean of W2 squared over all subsets of size N_sel."""
    return float(2 * points.var(axis=0).sum() * (len(points) - kept) / (len(points) - 1))


def check_bound(kept_sizes: Sequence[int], draws: int, seed: int) -> Iterator[Row]:
    rng = np.random.default_rng(seed)
    for dimensions in (3, 10):
        points = rng.random((POINTS, dimensions))
        for kept in kept_sizes:
            mean = np.mean([squared_wasserstein(points, rng.choice(points, kept, replace=False)) for _ in range(draws)])
            bound = selection_bound(points, kept)
            yield {
                "dimensions": dimensions,
                "kept": kept,
                "mean_w2_squared": mean,
                "bound": bound,
                "ratio": mean / bound,
            }
