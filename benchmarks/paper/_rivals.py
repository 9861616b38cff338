"""Other packages' minimisers, held to a budget of evaluations."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import differential_evolution

from otsu_cbo import InputError
from otsu_cbo._types import Floats
from otsu_cbo.optimize import CBO
from otsu_cbo.optimize._cbo import alpha_at

from ._problems import DIMENSIONS, Trial
from ._runs import Run, finished


class _Counted:
    """Counts candidates, so that no package's own bookkeeping has to be trusted."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial
        self.evaluations = 0

    def __call__(self, points: Floats) -> Floats:
        values = self.trial(points.reshape(-1, DIMENSIONS))
        self.evaluations += len(values)
        return values.reshape(points.shape[:-1])


def _start(trial: Trial, particles: int) -> tuple[Floats, np.random.Generator]:
    """The points that the engine starts from with this seed, and the generator to go on with."""
    rng = np.random.default_rng(trial.seed)
    return rng.uniform(*trial.bounds.T, (particles, DIMENSIONS)), rng


def run_cbx(trial: Trial, particles: int, budget: int) -> Run:
    """CBXpy's CBO with memory, set to the paper's parameters: an independent implementation of CBO-ME."""
    try:
        from cbx.dynamics import CBOMemory
    except ImportError as error:
        raise InputError("CBXpy is not installed; run pip install cbx, or leave out the part 'rivals'") from error

    started, objective, paper = time.process_time(), _Counted(trial), CBO()
    start, rng = _start(trial, particles)
    swarm = CBOMemory(
        objective,
        f_dim="3D",
        check_f_dims=False,
        x=start,
        sampler=rng.standard_normal,
        noise="anisotropic",
        dt=1.0,
        lamda=paper.drift,
        sigma=paper.noise,
        lamda_memory=0.0,
        sigma_memory=0.0,
        track_args={"names": []},
        verbosity=0,
    )
    while objective.evaluations + particles <= budget:
        swarm.alpha[:] = alpha_at(paper, swarm.it)
        swarm.step()
    swarm.compute_consensus()
    return finished(trial, swarm.consensus.ravel(), swarm.it, objective.evaluations, started)


def run_evolution(trial: Trial, particles: int, budget: int, recombination: float) -> Run:
    """SciPy's differential evolution, without its gradient polish, which no other method has."""
    started, objective = time.process_time(), _Counted(trial)
    start, rng = _start(trial, particles)
    result = differential_evolution(
        lambda columns: objective(columns.T),
        trial.bounds,
        init=start,
        maxiter=budget // particles - 1,
        recombination=recombination,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=rng,
    )
    return finished(trial, result.x, result.nit, objective.evaluations, started)


RIVALS: dict[str, Callable[[Trial, int, int], Run]] = {
    "cbxpy": run_cbx,
    "de-0.7": partial(run_evolution, recombination=0.7),  # SciPy's default
    # The paper tuned sigma on these functions, so differential evolution gets one tuned setting too.
    "de-0.1": partial(run_evolution, recombination=0.1),
}
