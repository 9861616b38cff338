"""Random selection: how many particles go on, and which."""

import numpy as np

from .._types import Floats, Indices
from ._groups import Groups


def next_sizes(sizes: Indices, before: Floats, after: Floats, strength: float, least: int) -> Indices:
    """The paper's rule, N (1 + mu (var after - var before) / var before), held between N_min and N."""
    change = np.divide(np.minimum(after, before) - before, before, out=np.zeros_like(before), where=before > 0)
    wanted = np.floor(sizes * (1 + strength * change)).astype(np.intp)
    return np.minimum(np.maximum(wanted, least), sizes)


def survivors(groups: Groups, sizes: Indices, rng: np.random.Generator) -> Indices:
    """Rows drawn uniformly from each swarm. Fitness plays no part."""
    return groups.shuffled(rng)[groups.places() < sizes[groups.owner]]
