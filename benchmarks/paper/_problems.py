"""The paper's eight test functions, and its test of success."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from otsu_cbo._types import Floats

DIMENSIONS = 20
SUCCESS_DISTANCE = 0.1
SUCCESS_VALUE = 0.01
# A shifted optimum moves by up to this share of the box's width along each axis, so it stays inside every box.
_SHIFT = 0.25


def ackley(x: Floats) -> Floats:
    radius = np.sqrt((x * x).mean(axis=1))
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(np.cos(2 * np.pi * x).mean(axis=1))


def griewank(x: Floats) -> Floats:
    """The usual form, with the square root that the paper's table leaves out."""
    return 1 + (x * x).sum(axis=1) / 4000 - np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1)


def rastrigin(x: Floats) -> Floats:
    return (10 + x * x - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def rosenbrock(x: Floats) -> Floats:
    """The usual form. The paper's table has Salomon's formula in this row."""
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def salomon(x: Floats) -> Floats:
    radius = np.linalg.norm(x, axis=1)
    return 1 - np.cos(2 * np.pi * radius) + 0.1 * radius


def schwefel(x: Floats) -> Floats:
    return np.abs(x).sum(axis=1)


def xsy_random(x: Floats, weights: Floats) -> Floats:
    """The paper does not say when the weights are drawn. Here it is once per run."""
    return (weights * np.abs(x) ** np.arange(1, x.shape[1] + 1)).sum(axis=1)


def xsy_4(x: Floats) -> Floats:
    well = np.exp(-(x * x).sum(axis=1))
    return ((np.sin(x) ** 2).sum(axis=1) - well) * np.exp(-(np.sin(np.sqrt(np.abs(x))) ** 2).sum(axis=1))


@dataclass(frozen=True)
class Benchmark:
    """A formula on the cube [low, high]^d, whose minimum ``least`` lies at ``optimum`` on every axis."""

    formula: Callable[..., Floats]
    low: float
    high: float
    optimum: float = 0.0
    least: float = 0.0
    weighted: bool = False


BENCHMARKS = {
    "ackley": Benchmark(ackley, -32, 32),
    "griewank": Benchmark(griewank, -600, 600),
    "rastrigin": Benchmark(rastrigin, -5.12, 5.12),
    "rosenbrock": Benchmark(rosenbrock, -5, 10, optimum=1),
    "salomon": Benchmark(salomon, -100, 100),
    "schwefel": Benchmark(schwefel, -100, 100),
    "xsy-random": Benchmark(xsy_random, -5, 5, weighted=True),
    "xsy-4": Benchmark(xsy_4, -10, 10, least=-1),
}


class Trial:
    """One run's copy of a benchmark. The seed fixes its weights and shift, so all methods meet the same problem."""

    def __init__(self, name: str, seed: int, *, shifted: bool = False) -> None:
        benchmark = BENCHMARKS[name]
        # Spawned, because a solver with the same seed would otherwise start a particle in line with the shift.
        rng = np.random.default_rng(seed).spawn(1)[0]
        self.seed = seed
        self.least = benchmark.least
        self.bounds = np.tile([float(benchmark.low), benchmark.high], (DIMENSIONS, 1))
        self._shift = shifted * _SHIFT * (benchmark.high - benchmark.low) * rng.uniform(-1, 1, DIMENSIONS)
        self.optimum = benchmark.optimum + self._shift
        weights = rng.random(DIMENSIONS)
        self._formula = partial(benchmark.formula, weights=weights) if benchmark.weighted else benchmark.formula

    def __call__(self, points: Floats) -> Floats:
        # Unclipped particles fly far enough to overflow. Their infinite values just lose.
        with np.errstate(over="ignore"):
            return self._formula(points - self._shift)

    def judge(self, point: Floats) -> tuple[bool, float, float]:
        """Success, the largest error of any coordinate, and the value."""
        error, value = float(np.abs(point - self.optimum).max()), float(self(point[None])[0])
        return error < SUCCESS_DISTANCE or abs(value - self.least) < SUCCESS_VALUE, error, value

    def judge_scaled(self, point: Floats) -> tuple[bool, float]:
        """Success and error with the box scaled to [-1, 1]. We infer from its figures that the paper measures so."""
        success, error, _ = self.judge(point)
        error /= float(np.ptp(self.bounds[0])) / 2
        return success or error < SUCCESS_DISTANCE, error
