"""CBO, CBO-ME, PSO and other packages on the paper's eight 20-dimensional test functions."""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from otsu_cbo.optimize import CBO, PSO

from ._command import Command, whole
from ._report import Row, column, panels, write_figure, write_table
from ._rivals import RIVALS
from ._runs import PAPER_STEPS, add_trial_options, run_swarm, summary_by_both_measures, trials

_CBO_ME = CBO()
# The paper gives PSO the stall rule of the consensus methods.
_PSO = PSO(stall_on="position", stall_steps=_CBO_ME.stall_steps, stall_tolerance=_CBO_ME.stall_tolerance)
METHODS: dict[str, CBO | PSO] = {
    "cbo": CBO(memory=False, noise=math.sqrt(2) / 2),
    "cbo-me": _CBO_ME,
    "pso": _PSO,
    "pso-social": replace(_PSO, personal_pull=0),
}


def compare_methods(options: argparse.Namespace) -> Iterator[Row]:
    for name in options.functions:
        for method in options.methods:
            for particles in options.particles:
                settings = replace(METHODS[method], particles=particles, max_steps=options.max_steps)
                runs = [run_swarm(trial, settings, clip=options.clip) for trial in trials(name, options)]
                yield {"function": name, "method": method, "particles": particles, **summary_by_both_measures(runs)}


def compare_rivals(options: argparse.Namespace) -> Iterator[Row]:
    """Each rival gets the starting points of a CBO-ME run, and as many evaluations as that run used."""
    settings = CBO(particles=max(options.particles), max_steps=options.max_steps)
    for name in options.functions:
        ours = {trial: run_swarm(trial, settings, clip=options.clip) for trial in trials(name, options)}
        yield {"function": name, "method": "cbo-me", **summary_by_both_measures(list(ours.values()))}
        for method, run_rival in RIVALS.items():
            runs = [run_rival(trial, settings.particles, run.evaluations) for trial, run in ours.items()]
            yield {"function": name, "method": method, **summary_by_both_measures(runs)}


def sweep_noise(options: argparse.Namespace) -> Iterator[Row]:
    settings = CBO(particles=max(options.particles), stall_steps=None, max_steps=options.max_steps)
    for name in options.functions:
        for sigma in options.sigmas:
            noisy = replace(settings, noise=sigma)
            runs = [run_swarm(trial, noisy, clip=options.clip) for trial in trials(name, options)]
            yield {"function": name, "sigma": sigma, **summary_by_both_measures(runs)}


def plot_sweep(rows: Sequence[Row], names: Sequence[str]) -> Figure:
    figure, ((success, value),) = panels(1, 2)
    for name in names:
        sigmas = column(rows, "sigma", function=name)
        success.plot(sigmas, column(rows, "success_percent", function=name), ".-", label=name)
        value.plot(sigmas, column(rows, "median_value", function=name), ".-")
    success.set(xlabel="sigma", ylabel="success (%)")
    value.set(xlabel="sigma", ylabel="median value")
    value.set_yscale("symlog", linthresh=1e-6)
    figure.legend(loc="outside right upper", fontsize="small")
    return figure


def experiment(options: argparse.Namespace) -> None:
    if "methods" in options.parts:
        write_table(compare_methods(options), options.out_dir / "functions-methods.csv")
    if "rivals" in options.parts:
        write_table(compare_rivals(options), options.out_dir / "functions-rivals.csv")
    if "sigma" in options.parts:
        rows = write_table(sweep_noise(options), options.out_dir / "functions-sigma.csv")
        write_figure(plot_sweep(rows, options.functions), options.out_dir / "functions-sigma.png")


def main(arguments: Sequence[str] | None = None) -> None:
    command = Command("functions", __doc__)
    command.add_names("--parts", "experiments", ["methods", "rivals", "sigma"])
    add_trial_options(command, quick_runs=1)
    command.add_names("--methods", "methods to compare", list(METHODS))
    command.add_size("--max-steps", "limit on steps", 1000, PAPER_STEPS)
    command.add_argument(
        "--particles",
        nargs="+",
        type=whole(5),  # the smallest population that differential evolution takes
        default=[50, 100, 200],
        help="swarm sizes; the rivals and the sweep use the largest (default: %(default)s)",
    )
    every_tenth = [tenths / 10 for tenths in range(21)]
    command.add_size("--sigmas", "noise strengths of the sweep", every_tenth[::4], every_tenth, type=float, nargs="+")
    command.add_argument("--clip", action="store_true", help="keep CBO and CBO-ME within the box")
    command.run(experiment, arguments)


if __name__ == "__main__":
    main()
