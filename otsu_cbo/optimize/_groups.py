"""Consecutive runs of rows in one array: the swarms, or their mini-batches."""

import numpy as np

from .._types import Floats, Indices


class Groups:
    """Sums and minima over runs of unequal length, so that swarms can shrink independently."""

    def __init__(self, sizes: Indices) -> None:
        self.sizes = sizes
        self.starts = sizes.cumsum() - sizes
        self.owner = np.arange(len(sizes)).repeat(sizes)

    def sum(self, rows: Floats) -> Floats:
        return np.add.reduceat(rows, self.starts)

    def least(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.starts)

    def spread(self, per_group: Floats) -> Floats:
        """Give every row its group's entry."""
        return per_group.repeat(self.sizes, axis=0)

    def variance(self, points: Floats) -> Floats:
        """Mean squared distance from each group's centre."""
        offsets = points - self.spread(self.sum(points) / self.sizes[:, None])
        return self.sum(np.einsum("ij,ij->i", offsets, offsets)) / self.sizes

    def places(self) -> Indices:
        """Each row's number within its group."""
        return np.asarray(np.arange(len(self.owner)) - self.starts[self.owner])

    def shuffled(self, rng: np.random.Generator) -> Indices:
        """A random order of the rows that keeps each in its group."""
        return (self.owner + rng.random(len(self.owner))).argsort()

    def split(self, size: int) -> "Groups":
        """Cut each group into runs of ``size``; the last may be shorter."""
        return Groups(np.diff(np.flatnonzero(self.places() % size == 0), append=len(self.owner)))
