"""Frozen settings of the two swarm methods."""

from dataclasses import dataclass
from typing import Literal

from .._errors import InputError, check_choice, check_real, check_whole

MOST_PARTICLES = 1_000_000
MOST_SWARMS = 10_000
_NO_LIMIT = 2**63 - 1


@dataclass(frozen=True, kw_only=True)
class CBO:
    """Consensus-based optimisation with memory (Borghi, Grassi and Pareschi, arXiv 2301.13242).

    The defaults are the paper's for its test functions, with random selection off.

    Attributes
    ----------
    particles
        Starting size of each swarm (N_0).
    swarms
        Independent swarms, advanced together in one array.
    drift, noise
        Pull towards the consensus (lambda) and strength of the anisotropic noise (sigma).
    noise_floor
        Noise that remains at the consensus, as a share of each axis's bounds. Without it a swarm can freeze just
        beside the optimum of a stepped function.
    correlation
        Of the noise between neighbouring axes, from 0 to 1. It helps where coordinates improve by moving together.
    alpha, alpha_schedule
        Sharpness of the consensus weights at step k: ``alpha * max(1, k log2 k)`` for ``"klogk"``,
        ``alpha * max(1, k)`` for ``"linear"``, ``alpha`` for ``"fixed"``.
    memory
        Take the consensus over personal bests. False is plain CBO, for which the paper sets noise to sqrt(2)/2.
    selection, min_particles
        Strength of random selection (mu; 0 is off) and the size it never goes below (N_min).
    selection_on
        Whose variance drives the selection: ``"positions"`` or personal ``"bests"``.
    batch_size
        Split each swarm at every step into random mini-batches of this size, each with its own consensus.
    perturb_below
        Add ``noise`` times a standard normal to every particle after a step in which no coordinate of the
        consensus moved further than this.
    stall_steps, stall_tolerance, stall_on
        A swarm stops after this many consecutive steps (n_stall; None for never) in which its ``"consensus"`` moved
        less than the tolerance (delta_stall), or its best ``"value"`` fell by no more than that.
    restart
        Replace a swarm that stops with a fresh one, spread over the bounds, until a limit below ends the run.
    jumps
        The chance in each step that a particle does not move, but lands on the consensus with one run of neighbouring
        coordinates shifted. It helps on rough functions, where few coordinates can improve at a time.
    restart_near
        The share of restarts that begin around the best point so far, with one of its coordinates drawn anew.
    max_steps, max_evaluations
        Limits on steps (k_max) and on candidates scored by all swarms together.
    """

    particles: int = 200
    swarms: int = 1
    drift: float = 0.01
    noise: float = 0.8
    alpha: float = 10.0
    alpha_schedule: Literal["klogk", "linear", "fixed"] = "klogk"
    memory: bool = True
    selection: float = 0.0
    min_particles: int = 10
    selection_on: Literal["positions", "bests"] = "positions"
    batch_size: int | None = None
    perturb_below: float | None = None
    stall_steps: int | None = 100
    stall_tolerance: float = 1e-4
    max_steps: int = 10_000
    max_evaluations: int | None = None
    noise_floor: float = 0.0
    correlation: float = 0.0
    stall_on: Literal["consensus", "value"] = "consensus"
    restart: bool = False
    jumps: float = 0.0
    restart_near: float = 0.0

    def __post_init__(self) -> None:
        _check_shared(self)
        check_whole("particles", self.particles, 2)
        check_whole("max_steps", self.max_steps, 0, _NO_LIMIT)
        check_whole("min_particles", self.min_particles, 1, MOST_PARTICLES)
        for name in ("drift", "noise", "alpha"):
            check_real(name, getattr(self, name), 0)
        check_real("selection", self.selection, 0, 1)
        check_choice("alpha_schedule", self.alpha_schedule, ("klogk", "linear", "fixed"))
        check_choice("selection_on", self.selection_on, ("positions", "bests"))
        check_choice("stall_on", self.stall_on, ("consensus", "value"))
        if self.batch_size is not None:
            check_whole("batch_size", self.batch_size, 2, MOST_PARTICLES)
        if self.perturb_below is not None:
            check_real("perturb_below", self.perturb_below, 0)


@dataclass(frozen=True, kw_only=True)
class PSO:
    """Particle swarm with adaptive inertia and random neighbourhoods, after MATLAB's ``particleswarm``.

    Attributes
    ----------
    particles
        Size of each swarm; None is min(100, 10 d) in d dimensions.
    swarms
        Independent swarms, advanced together in one array.
    personal_pull, social_pull
        Pull towards the particle's own best (C1; 0 drops the term) and its neighbourhood's best (C2).
    inertia
        A fixed weight of the old velocity, in place of the adaptive one.
    noise_floor, correlation, restart, jumps, restart_near
        As for `CBO`. The noise is added to each move, and a jump starts from the swarm's best point.
    stall_steps, stall_tolerance, stall_on
        A swarm stops when, over this many steps (None for never), its best ``"value"`` changed by at most the
        relative tolerance, or its best ``"position"`` moved less than the tolerance at every step.
    max_steps, max_evaluations
        Limits on steps (None is 200 d) and on candidates scored by all swarms together.
    """

    particles: int | None = None
    swarms: int = 1
    personal_pull: float = 1.49
    social_pull: float = 1.49
    stall_steps: int | None = 20
    stall_tolerance: float = 1e-6
    stall_on: Literal["value", "position"] = "value"
    max_steps: int | None = None
    max_evaluations: int | None = None
    inertia: float | None = None
    noise_floor: float = 0.0
    correlation: float = 0.0
    restart: bool = False
    jumps: float = 0.0
    restart_near: float = 0.0

    def __post_init__(self) -> None:
        _check_shared(self)
        check_real("personal_pull", self.personal_pull, 0)
        check_real("social_pull", self.social_pull, 0)
        check_choice("stall_on", self.stall_on, ("value", "position"))
        if self.inertia is not None:
            check_real("inertia", self.inertia, 0)
        if self.max_steps is not None:
            check_whole("max_steps", self.max_steps, 0, _NO_LIMIT)


def _check_shared(settings: CBO | PSO) -> None:
    check_whole("swarms", settings.swarms, 1, MOST_SWARMS)
    if settings.particles is not None:
        check_whole("particles", settings.particles, 2)
    if (total := settings.swarms * (settings.particles or 100)) > MOST_PARTICLES:
        raise InputError(f"the swarms have {total:,} particles in all; the limit is {MOST_PARTICLES:,}, so give fewer")
    for name in ("noise_floor", "correlation", "jumps", "restart_near"):
        check_real(name, getattr(settings, name), 0, 1)
    check_real("stall_tolerance", settings.stall_tolerance, 0)
    for name in ("stall_steps", "max_evaluations"):
        if (limit := getattr(settings, name)) is not None:
            check_whole(name, limit, 1, _NO_LIMIT)
