"""In what order the frames of one series lie, and how far apart."""

import filecmp
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...._types import Floats
from ...source import UNTOLD_REPEATS
from ...world import World
from ..decoding import Refusal
from .frames import Frame
from .headers import Header

Slice: TypeAlias = tuple[Header, Frame]
# As shares of a pixel and of the usual step. Positions are text, sometimes with only two decimals of a millimetre.
_SAME_POSITION, _EVEN_STEPS, _ROUNDING = 0.01, 0.01, 0.02
_EVEN_TIMES = 0.1
_TILTED = "the slices are sheared, as by a tilted gantry; sizes allow for that, but not every viewer does"


@dataclass(frozen=True, eq=False)
class Layout:
    """``slices`` fill a grid of time points by positions, in C order. ``step`` is between neighbouring planes.

    ``doubt`` says why there is no such step. ``period`` is between time points, in seconds.
    """

    slices: list[Slice]
    shape: tuple[int, int]
    step: float | None = None
    world: World | None = None
    notes: tuple[str, ...] = ()
    doubt: str | None = None
    period: float | None = None


def layout_of(series: Sequence[Header]) -> Layout:
    slices = sorted(((header, frame) for header in series for frame in header.frames), key=lambda pair: pair[1].turn)
    first = slices[0][1]
    _check_no_copies(series)
    if first.orientation and all(frame.position for _, frame in slices):
        return _by_position(slices)
    notes = ("the files give no positions, so they are stacked by their instance numbers",) * (len(series) > 1)
    shape = (len(slices), 1) if series[0].is_cine else (1, len(slices))
    return Layout(slices, shape, first.depth if len(series) == 1 else None, notes=notes, period=first.period)


def _check_no_copies(series: Sequence[Header]) -> None:
    """They would pass for time points."""
    seen: dict[object, Path] = {}
    for header in series:
        earlier = seen.setdefault((header.frames, header.instance), header.path)
        if earlier == header.path or not header.frames[0].position:
            continue
        if header.instance or filecmp.cmp(earlier, header.path, shallow=False):
            raise Refusal(f"has a doubled slice: {header.path.name} is a copy of {earlier.name}; remove one")


def _by_position(slices: list[Slice]) -> Layout:
    first = slices[0][1]
    across, down = np.reshape(first.orientation or (), (2, 3))
    normal = np.cross(across, down) / np.linalg.norm(np.cross(across, down))
    positions = np.array([frame.position for _, frame in slices])
    order = (heights := positions @ normal).argsort(kind="stable")
    stations = np.split(
        order, np.flatnonzero(np.diff(heights[order]) > _SAME_POSITION * min(first.spacing or (0.1,))) + 1
    )
    repeats = Counter(map(len, stations)).most_common(1)[0][0]
    for station in stations:
        if len(station) != repeats:
            names = ", ".join(_name(slices[at]) for at in station[:5])
            raise Refusal(
                f"has {len(station)} slice{'s' * (len(station) > 1)} at one position ({names}) and {repeats} at most "
                "others; one is missing or doubled, so copy the series again"
            )
    grid = np.sort(stations, axis=1).T
    repeated = [slices[at][1] for at in grid[:, 0]]
    notes = [] if _are_told_apart(repeated) else [UNTOLD_REPEATS]
    steps, step, doubt = np.diff(heights[grid[0]]), None, None
    affine, (row_step, column_step) = np.eye(4), first.spacing or (1, 1)
    affine[:3] = np.transpose(
        [across * column_step, down * row_step, normal * (first.depth or 1), positions[grid[0, 0]]]
    )
    if len(steps):
        affine[:3, 2] = (positions[grid[0, -1]] - positions[grid[0, 0]]) / len(steps)
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        worst = int(np.abs(steps - usual).argmax())
        if abs(steps[worst] - usual) > max(_EVEN_STEPS * usual, min(_ROUNDING, usual / 5)):
            doubt = (
                f"the slices are unevenly spaced, so there is no slice spacing and no volume: {steps[worst]:.4g} mm "
                f"lie between {_name(slices[grid[0, worst]])} and {_name(slices[grid[0, worst + 1]])}, where the usual "
                f"step is {usual:.4g} mm; a slice may be missing there; if not, give --spacing Z,Y,X"
            )
        else:
            step = float(f"{steps.mean():.10g}")
        notes += [_TILTED] * bool(np.linalg.norm(np.cross(affine[:3, 2], normal)) > 0.01 * steps.mean())
        notes += _strays_aside([slices[at] for at in grid[0]], positions[grid[0]], heights[grid[0]])
    world = World(affine, "mm" if first.spacing else None, even=step is not None or not len(steps))
    return Layout(
        [slices[at] for at in grid.ravel()],
        (repeats, len(stations)),
        step,
        world if world.usable else None,
        tuple(notes),
        doubt,
        _period(repeated),
    )


def _are_told_apart(repeated: list[Frame]) -> bool:
    """Whether some tag gives each repeat of a position a time or a number in time."""
    tags = zip(*((*frame.rounds, *frame.clocks) for frame in repeated), strict=True)
    return any(len(set(values)) == len(repeated) for values in tags)


def _period(repeated: list[Frame]) -> float | None:
    """By the first clock that runs at all, if it runs evenly."""
    for times in zip(*(frame.clocks for frame in repeated), strict=True):
        if None not in times and len(set(times)) > 1:
            steps = np.diff(times)
            return float(steps.mean()) if np.abs(steps - steps.mean()).max() <= _EVEN_TIMES * steps.mean() else None
    return repeated[0].period


def _strays_aside(slices: list[Slice], positions: Floats, heights: Floats) -> list[str]:
    """A warning if a slice is off the straight line from the first to the last."""
    line = np.outer((heights - heights[0]) / (heights[-1] - heights[0]), positions[-1] - positions[0])
    distances = np.linalg.norm(positions - positions[0] - line, axis=1)
    if distances.max() <= max(min(slices[0][1].spacing or (1,)) / 2, _ROUNDING):
        return []
    name = _name(slices[distances.argmax()])
    return [f"{name} lies {distances.max():.4g} mm to the side of the other slices, and is placed as if it did not"]


def _name(one: Slice) -> str:
    header, frame = one
    return f"{header.path.name} frame {frame.number}" if header.pixels["number_of_frames"] > 1 else header.path.name
