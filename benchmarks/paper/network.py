"""Fit a small sigmoid network to a smooth function and to a step function by CBO-ME."""

import argparse
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure

from otsu_cbo._types import Array, Floats
from otsu_cbo.optimize import CBO, Progress, minimize

from ._command import Command, seeds, whole
from ._report import Row, panels, write_figure, write_table

# The paper's plots are at steps 2000, 3000, 5000 and 8000 of 8000.
_SNAPSHOT_EIGHTHS = (2, 3, 5, 8)
# Stray particles are held here, far into saturation, so that single precision cannot overflow.
_LARGEST_WEIGHT = 1e12


def smooth(x: Floats) -> Floats:
    return np.sin(2 * np.pi * x) + np.sin(8 * np.pi * x**2)


def stepped(x: Floats) -> Floats:
    eighths = 8 * np.abs(x)
    return np.select([(eighths < 1) | (eighths > 7), (eighths > 3) & (eighths < 5)], [1.0, -1.0])


TARGETS: dict[str, Callable[[Floats], Floats]] = {"u1": smooth, "u2": stepped}


def midpoints(count: int) -> Floats:
    """Of equal cells of [-1, 1]. The paper names no interval; this is the one that u2's steps span."""
    return (2 * np.arange(count) + 1) / count - 1


FINE_GRID = midpoints(2000)


def parameter_count(width: int) -> int:
    return width * width + 4 * width + 1


def _sigmoid(z: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * z)


def outputs(parameters: Floats, x: Floats, width: int) -> Array:
    """Shape (candidates, len(x)). The last of the three layers is linear: a sigmoid could not leave (0, 1)."""
    ends = np.cumsum([width, width, width * width, width, width])
    w1, b1, w2, b2, w3, b3 = np.split(parameters.astype(np.float32), ends, axis=1)
    hidden = _sigmoid(w1[:, :, None] * x.astype(np.float32) + b1[:, :, None])
    hidden = _sigmoid(w2.reshape(-1, width, width) @ hidden + b2[:, :, None])
    return (w3[:, None, :] @ hidden)[:, 0] + b3


def rms_error(parameters: Floats, target: str, x: Floats, width: int) -> Array:
    """The L2 norm of the error, divided by the square root of the interval's length."""
    return np.sqrt(((outputs(parameters, x, width) - TARGETS[target](x)) ** 2).mean(axis=1))


def fit(target: str, seed: int, options: argparse.Namespace) -> list[Progress]:
    """The state of the run at each snapshot."""
    settings = CBO(
        particles=options.particles,
        selection=options.mu,
        min_particles=options.min_particles,
        stall_steps=None,
        max_steps=options.steps,
    )
    snapshot_steps = {options.steps * eighths // 8 for eighths in _SNAPSHOT_EIGHTHS}
    snapshots: list[Progress] = []
    x = midpoints(options.points)
    minimize(
        lambda parameters: rms_error(parameters, target, x, options.width),
        [(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)] * parameter_count(options.width),
        method=settings,
        start="normal",
        seed=seed,
        callback=lambda progress: snapshots.append(progress) if progress.iterations in snapshot_steps else None,
    )
    return snapshots


def score(target: str, snapshot: Progress, width: int) -> Row:
    """Errors on a finer grid than the one fitted, beside that of the best constant."""
    return {
        "step": snapshot.iterations,
        "evaluations": snapshot.evaluations,
        "rms_error": float(rms_error(snapshot.consensus[None], target, FINE_GRID, width)[0]),
        "rms_error_of_constant": float(TARGETS[target](FINE_GRID).std()),
    }


def plot_fits(fits: dict[str, list[Progress]], width: int) -> Figure:
    figure, axes = panels(len(fits), len(_SNAPSHOT_EIGHTHS))
    for row, (target, snapshots) in zip(axes, fits.items(), strict=True):
        for panel, snapshot in zip(row, snapshots, strict=True):
            panel.plot(FINE_GRID, TARGETS[target](FINE_GRID), color="0.7", label="target")
            panel.plot(FINE_GRID, outputs(snapshot.consensus[None], FINE_GRID, width)[0], label="network")
            panel.set(title=f"{target}, step {snapshot.iterations}", xlabel="x")
    axes[0, 0].legend(fontsize="small")
    return figure


def experiment(options: argparse.Namespace) -> None:
    fits = {(target, seed): fit(target, seed, options) for target in options.targets for seed in seeds(options)}
    rows = (
        {"target": target, "seed": seed, **score(target, snapshot, options.width)}
        for (target, seed), snapshots in fits.items()
        for snapshot in snapshots
    )
    write_table(rows, options.out_dir / "network.csv")
    first_runs = {target: fits[target, options.seed] for target in options.targets}
    write_figure(plot_fits(first_runs, options.width), options.out_dir / "network.png")


def main(arguments: Sequence[str] | None = None) -> None:
    command = Command("network", __doc__)
    command.add_names("--targets", "functions to fit", list(TARGETS))
    command.add_count("--runs", "runs for each target; the plot shows the first", 1)
    command.add_size("--steps", "steps of the swarm", 2000, 8000, type=whole(8))
    command.add_count("--width", "units in each hidden layer", 50)
    command.add_count("--points", "points at which the error is measured during the fit", 128)
    command.add_count("--particles", "starting size of the swarm", 500)
    command.add_count("--min-particles", "size at which selection stops", 50)
    command.add_argument("--mu", type=float, default=0.1, help="strength of random selection (default: %(default)s)")
    command.run(experiment, arguments)


if __name__ == "__main__":
    main()
