"""Random selection: what it saves, what it costs, why, and the bound on its error."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

from otsu_cbo.optimize import CBO

from ._command import Command, whole
from ._drain import drain_rows
from ._problems import Trial
from ._report import Row, write_table
from ._runs import PAPER_STEPS, Run, add_trial_options, run_swarm, solve, summary, trials
from ._stability import POINTS, check_bound

_MU_OF_CAUSES = 0.1
_DRAIN_STEP = 100
_PATIENT_STALL_STEPS = 1000


def without_selection(name: str, options: argparse.Namespace) -> CBO:
    """The paper raises sigma for two of the functions in its tables on selection."""
    published = 1.1 if name in ("rastrigin", "rosenbrock") else 0.8
    return CBO(noise=published if options.sigma is None else options.sigma, max_steps=options.max_steps)


def published_mus(name: str) -> tuple[float, ...]:
    return {"rastrigin": (0.1, 0.2, 0.5), "rosenbrock": (0.01, 0.02, 0.05)}.get(name, (0.05, 0.1, 0.2))


def savings(runs: Sequence[Run], baseline: Sequence[Run]) -> Row:
    def saved(cost: str) -> float:
        return 100 * (1 - sum(getattr(run, cost) for run in runs) / sum(getattr(run, cost) for run in baseline))

    return {"evaluations_saved_percent": saved("evaluations"), "time_saved_percent": saved("cpu_seconds")}


def sweep_mu(options: argparse.Namespace) -> Iterator[Row]:
    for name in options.functions:
        plain = without_selection(name, options)
        variants = [plain] + [
            replace(plain, selection=mu, min_particles=least)
            for least in options.min_particles
            for mu in options.mu or published_mus(name)
        ]
        # Seed by seed, so that a change in the machine's load falls on all variants alike.
        by_seed = [[run_swarm(trial, settings) for settings in variants] for trial in trials(name, options)]
        by_variant = list(zip(*by_seed, strict=True))
        for settings, runs in zip(variants, by_variant, strict=True):
            yield {
                "function": name,
                "sigma": settings.noise,
                "mu": settings.selection,
                "min_particles": settings.min_particles if settings.selection else None,
                **summary(runs),
                "weighted_iterations": round(fmean(run.evaluations for run in runs) / settings.particles),
                **savings(runs, by_variant[0]),
            }


def suspects(plain: CBO) -> dict[str, CBO]:
    """The printed rule, and changes that each isolate one possible cause of its failures."""
    printed = replace(plain, selection=_MU_OF_CAUSES)
    return {
        "printed rule": printed,
        "mu 0.001": replace(printed, selection=0.001),
        "variance of bests": replace(printed, selection_on="bests"),
        f"stall after {_PATIENT_STALL_STEPS}": replace(printed, stall_steps=_PATIENT_STALL_STEPS),
        "10 particles throughout": replace(plain, particles=10),
        "at least 50 particles": replace(printed, min_particles=50),
        "50 particles throughout": replace(plain, particles=50),
    }


def _outcome(settings: CBO, problems: Sequence[Trial]) -> Row:
    runs = [(trial, solve(trial, settings)) for trial in problems]
    return {
        "success_percent": 100 * fmean(trial.judge(result.consensus)[0] for trial, result in runs),
        # The engine remembers the best point even when selection discards the particle that found it.
        "best_point_success_percent": 100 * fmean(trial.judge(result.point)[0] for trial, result in runs),
        "evaluations": round(fmean(result.evaluations for _, result in runs)),
        "iterations": round(fmean(result.iterations for _, result in runs)),
        "steps_to_final_size": round(fmean(result.history.particles.argmin() for _, result in runs)),
    }


def compare_suspects(options: argparse.Namespace) -> Iterator[Row]:
    for name in options.functions:
        for variant, settings in suspects(without_selection(name, options)).items():
            yield {"function": name, "variant": variant, **_outcome(settings, trials(name, options))}


def replay_rule(options: argparse.Namespace) -> Iterator[Row]:
    for name in options.functions:
        settings = replace(without_selection(name, options), max_steps=_DRAIN_STEP, stall_steps=None)
        for row in drain_rows(trials(name, options), settings, _MU_OF_CAUSES):
            yield {"function": name, **row}


def experiment(options: argparse.Namespace) -> None:
    if "mu" in options.parts:
        write_table(sweep_mu(options), options.out_dir / "selection-mu.csv")
    if "causes" in options.parts:
        write_table(replay_rule(options), options.out_dir / "selection-drain.csv")
        write_table(compare_suspects(options), options.out_dir / "selection-causes.csv")
    if "bound" in options.parts:
        write_table(check_bound(options.kept, options.draws, options.seed), options.out_dir / "selection-bound.csv")


def main(arguments: Sequence[str] | None = None) -> None:
    command = Command("selection", __doc__)
    command.add_names("--parts", "experiments", ["mu", "causes", "bound"])
    add_trial_options(command, quick_runs=3, quick_functions=["ackley", "schwefel", "rastrigin"])
    command.add_count("--max-steps", "limit on steps", PAPER_STEPS)
    command.add_argument("--sigma", type=float, help="noise (default: 1.1 for Rastrigin and Rosenbrock, else 0.8)")
    command.add_argument("--mu", type=float, nargs="+", help="strengths (default: the paper's for each function)")
    command.add_argument(
        "--min-particles", type=whole(1), nargs="+", default=[10], help="sizes to stop at (default: %(default)s)"
    )
    command.add_size("--draws", "random subsets behind each check of the bound", 10, 500)
    command.add_size(
        "--kept",
        f"sizes of the subsets, out of {POINTS} points",
        [2, 5, 10, 25, 50, 75, 90, 99],
        range(2, POINTS),
        type=whole(1, POINTS - 1),
        nargs="+",
    )
    command.run(experiment, arguments)


if __name__ == "__main__":
    main()
