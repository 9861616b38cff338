"""What the solvers need of a criterion.

Solvers work on cuts. Cut c parts bin c - 1 from bin c, so d thresholds are d strictly ascending cuts from 1 to L - 1.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._types import Array, Floats, Indices
from .bins import Bins


class Objective(ABC):
    """A criterion bound to one histogram, as a loss to minimise."""

    absolute_slack = 0.0
    relative_slack = 1e-13
    is_rough = False
    """Whether the loss leaps from one grey level to the next."""
    compiled: Any = None
    """The twin of the searches' inner loops, if this criterion has one and it was built."""

    def __init__(self, bins: Bins) -> None:
        self.bins = bins
        self.size = len(bins)
        self.notes: tuple[str, ...] = ()

    @abstractmethod
    def loss(self, cuts: Indices) -> Floats:
        """One loss for each row of an (N, d) array."""

    def value(self, cuts: Indices) -> float:
        """The criterion of one partition, with its usual sign and units."""
        return -float(self.loss(cuts[None])[0])

    def energy(self, losses: Floats) -> Floats | None:
        """Losses on a scale that does not depend on the image's units, if the criterion has such a scale."""
        return None

    def tied_with(self, loss: Array | float) -> Floats:
        """The highest loss that rounding error alone could set apart from ``loss``."""
        if not self.relative_slack:
            return np.asarray(loss + self.absolute_slack)
        return np.asarray(loss + self.absolute_slack + self.relative_slack * np.abs(loss))

    def edges(self, cuts: Indices) -> Indices:
        """The cuts with 0 before and L after."""
        edges = np.empty((len(cuts), cuts.shape[1] + 2), dtype=np.intp)
        edges[:, 0], edges[:, 1:-1], edges[:, -1] = 0, cuts, self.size
        return edges


class Separable(Objective):
    """A loss that is a sum over classes, which dynamic programming can minimise."""

    monge = False
    """Whether a class's best end never moves left as its start moves right."""

    @abstractmethod
    def cost(self, start: Indices, stop: Indices) -> Floats:
        """The loss of the classes of bins ``start`` to ``stop - 1``; the two broadcast together."""

    def cost_or_infinity(self, start: Indices, stop: Indices) -> Floats:
        """`cost` for pairs that may be out of order."""
        with np.errstate(all="ignore"):
            costs = self.cost(start, stop)
        np.copyto(costs, np.inf, where=stop <= start)
        return costs

    def loss(self, cuts: Indices) -> Floats:
        edges = self.edges(cuts)
        return np.asarray(self.cost(edges[:, :-1], edges[:, 1:]).sum(axis=1))

    def windows(self, levels: int) -> tuple[list[int], list[int]]:
        """For each threshold, the lowest and highest cut that an optimum can have. Only the exact solver asks."""
        return list(range(1, levels + 1)), list(range(self.size - levels, self.size))


def prefix_sums(terms: Array) -> Floats:
    sums = np.zeros(len(terms) + 1)
    np.cumsum(terms, out=sums[1:])
    return sums
