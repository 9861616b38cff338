"""Local search from where each swarm ended: a window around every threshold that starts wide and shrinks."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._types import Floats, Indices
from .objective import Objective, Separable

_REACH = 3
_MOST_ROUNDS = 64


def polish(objective: Objective, cuts: Indices) -> tuple[Indices, int]:
    """Improve each row of ``cuts``. Returns the results, and the work done in candidates' worth of classes."""
    levels = cuts.shape[1]
    if isinstance(objective, Separable):
        reach, widest, rounds = _REACH, objective.size // (_REACH * (levels + 1)), _MOST_ROUNDS
        width = 2 * reach + 1
        work = (2 * width + (levels - 1) * width**2) / (levels + 1)
        move = partial(_move_together, objective)
    else:
        reach = min(max(768 // levels, 2), 256, objective.size)
        widest, rounds = objective.size // min(reach * levels, objective.size), 8
        work = levels * (2 * reach + 1)
        move = partial(_move_in_turn, objective)

    tried = 0
    for stride in _strides(widest):
        cuts = _distinct(cuts)
        if objective.compiled is not None:
            tried += objective.compiled.settle(cuts, stride, reach, rounds)
            continue
        steps, moving = stride * np.arange(-reach, reach + 1), np.arange(len(cuts))
        for _ in range(rounds):
            tried += len(moving)
            before = cuts[moving]
            cuts[moving] = move(before, steps)
            if not len(moving := moving[(cuts[moving] != before).any(axis=1)]):
                break
    return cuts, round(tried * work)


def _strides(widest: int) -> Iterator[int]:
    while widest > 1:
        yield widest
        widest //= 3
    yield 1


def _distinct(cuts: Indices) -> Indices:
    """The distinct rows, smallest first."""
    return np.array(sorted(set(map(tuple, cuts.tolist()))))


def _first_best(objective: Objective, losses: Floats) -> Indices:
    return np.asarray((losses <= objective.tied_with(losses.min(axis=1, keepdims=True))).argmax(axis=1))


def _move_together(objective: Separable, cuts: Indices, steps: Indices) -> Indices:
    """The best combination of one step for each threshold, by dynamic programming over the windows."""
    rows, levels = np.arange(len(cuts)), cuts.shape[1]
    options = np.minimum(np.maximum(cuts.T[:, :, None] + steps, 1), objective.size - 1)
    links = objective.cost_or_infinity(options[:-1, :, :, None], options[1:, :, None, :])
    tail = objective.cost(options[-1], np.array([objective.size]))
    for link in links[::-1]:
        link += tail[:, None, :]
        tail = link.min(axis=2)
    choices = np.empty((levels, len(cuts)), dtype=np.intp)
    choices[0] = _first_best(objective, objective.cost(np.zeros(1, dtype=np.intp), options[0]) + tail)
    for j, link in enumerate(links):
        choices[j + 1] = _first_best(objective, link[rows, choices[j]])
    return np.asarray(options[np.arange(levels), rows[:, None], choices.T])


def _move_in_turn(objective: Objective, cuts: Indices, steps: Indices) -> Indices:
    """The best step for one threshold at a time, for criteria that must be scored whole."""
    for j in range(cuts.shape[1]):
        options = cuts[:, None, :].repeat(len(steps), axis=1)
        options[:, :, j] += steps
        options.sort(axis=2)
        usable = (options[:, :, 0] > 0) & (options[:, :, -1] < objective.size) & np.diff(options).all(axis=2)
        options[~usable] = cuts.repeat((~usable).sum(axis=1), axis=0)
        losses = np.full(usable.shape, np.inf)
        losses[usable] = objective.loss(options[usable])
        cuts = options[np.arange(len(cuts)), _first_best(objective, losses)]
    return cuts


def best_of(objective: Objective, cuts: Indices) -> Indices:
    """The best row; among ties, the smallest."""
    cuts = _distinct(cuts)
    return cuts[_first_best(objective, objective.loss(cuts)[None])[0], :]
