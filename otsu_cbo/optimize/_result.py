"""What a run reports, while it goes and when it ends."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

from .._notebook import listed
from .._types import Floats, Indices


class Stop(StrEnum):
    """Why a run ended."""

    STALLED = "stalled"
    MAX_STEPS = "max_steps"
    MAX_EVALUATIONS = "max_evaluations"
    CALLBACK = "callback"


@dataclass(frozen=True, eq=False)
class History:
    """One entry for the start and one for each step: best value, particles in play, candidates scored so far."""

    value: Floats
    particles: Indices
    evaluations: Indices


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of a run, as a callback sees it.

    Attributes
    ----------
    point, value
        The best point found and its value (``inf`` if no value was finite). Under a `Changing` objective, the best
        of the latest step.
    consensus
        The consensus of the swarm that found ``point``, which is what the paper reports. For PSO, and once
        that swarm has been replaced, ``point``.
    evaluations, iterations
        Candidates scored and steps taken.
    """

    point: Floats
    value: float
    consensus: Floats
    evaluations: int
    iterations: int


@dataclass(frozen=True, eq=False)
class Result(Progress):
    """A finished run.

    Attributes
    ----------
    weighted_iterations
        The sum over the start and all steps of the share of particles in play (the paper's w_iter).
    stop
        Why the run ended.
    history
        Its course, step by step.
    swarm_points
        The best point of each independent swarm, shape (swarms, d). Swarms that a restart replaced follow.
    """

    weighted_iterations: float
    stop: Stop
    history: History
    swarm_points: Floats

    def __repr__(self) -> str:
        shown = f"point={listed(self.point.tolist())}, value={self.value:.6g}"
        return f"Result({shown}, evaluations={self.evaluations}, stop={self.stop.value!r})"
