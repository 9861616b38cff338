"""Timed runs on the test functions, and their summary."""

import argparse
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

from otsu_cbo._types import Floats
from otsu_cbo.optimize import CBO, PSO, Result, minimize

from ._command import Command, seeds
from ._problems import BENCHMARKS, Trial
from ._report import Row

PAPER_RUNS = 250
PAPER_STEPS = 10_000


@dataclass(frozen=True)
class Run:
    success: bool
    error: float
    value: float
    iterations: int
    evaluations: int
    cpu_seconds: float
    scaled_success: bool = False
    scaled_error: float = math.inf


def add_trial_options(command: Command, quick_runs: int, quick_functions: Sequence[str] | None = None) -> None:
    command.add_size("--runs", "runs behind each row", quick_runs, PAPER_RUNS)
    command.add_names("--functions", "test functions", list(BENCHMARKS), quick_functions)
    command.add_argument("--shift", action="store_true", help="move each run's optimum away from its usual place")


def trials(name: str, options: argparse.Namespace) -> list[Trial]:
    return [Trial(name, seed, shifted=options.shift) for seed in seeds(options)]


def solve(trial: Trial, settings: CBO | PSO, *, clip: bool = False) -> Result:
    """The paper's CBO has no bounds. Its PSO is MATLAB's, which always keeps to those it is given."""
    return minimize(trial, trial.bounds, method=settings, clip=clip or isinstance(settings, PSO), seed=trial.seed)


def run_swarm(trial: Trial, settings: CBO | PSO, *, clip: bool = False) -> Run:
    started = time.process_time()
    result = solve(trial, settings, clip=clip)
    return finished(trial, result.consensus, result.iterations, result.evaluations, started)


def finished(trial: Trial, answer: Floats, iterations: int, evaluations: int, started: float) -> Run:
    """Judge a run that began at process time ``started``."""
    cpu_seconds = time.process_time() - started
    return Run(*trial.judge(answer), iterations, evaluations, cpu_seconds, *trial.judge_scaled(answer))


def summary(runs: Sequence[Run]) -> Row:
    """Error and value are means over the successes, as the paper's seem to be. The median value covers all runs."""
    successes = [run for run in runs if run.success]
    return {
        "runs": len(runs),
        "success_percent": 100 * len(successes) / len(runs),
        "error": fmean(run.error for run in successes) if successes else None,
        "value": fmean(run.value for run in successes) if successes else None,
        "median_value": median(run.value for run in runs),
        "iterations": round(fmean(run.iterations for run in runs)),
        "evaluations": round(fmean(run.evaluations for run in runs)),
    }


def summary_by_both_measures(runs: Sequence[Run]) -> Row:
    scaled = [run.scaled_error for run in runs if run.scaled_success]
    return {
        **summary(runs),
        "scaled_success_percent": 100 * len(scaled) / len(runs),
        "scaled_error": fmean(scaled) if scaled else None,
    }
