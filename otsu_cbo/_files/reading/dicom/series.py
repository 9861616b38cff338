"""Which files of a folder belong together, and in what order their frames lie."""

import filecmp
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ...._errors import InputError
from ...._types import Floats
from ...local import visible_files
from ...world import World
from ..decoding import Refusal
from ..formats import is_dicom
from .headers import Frame, Header, read_header

Slice: TypeAlias = tuple[Header, Frame]
# As shares of a pixel and of the usual step. Positions are text, sometimes with only two decimals of a millimetre.
_SAME_POSITION, _EVEN_STEPS, _ROUNDING = 0.01, 0.01, 0.02
_PREAMBLE_BYTES = 132
_TILTED = "the slices are sheared, as by a tilted gantry; sizes allow for that, but not every viewer does"


@dataclass
class Contents:
    """``damaged`` has the error of each file that cannot be read, and ``others`` the files without pixels."""

    series: list[list[Header]] = field(default_factory=list)
    damaged: dict[Path, InputError] = field(default_factory=dict)
    others: list[Path] = field(default_factory=list)


def contents_of(folder: Path) -> Contents:
    """The series come in the order of their numbers. A disc's DICOMDIR stands for all its sub-folders."""
    paths = visible_files(folder)
    if (folder / "DICOMDIR").exists():
        paths += (path for inner in sorted(folder.rglob("*")) if inner.is_dir() for path in visible_files(inner))
    found = set(filter(is_dicom, paths))
    namings = {_naming(path) for path in found}
    paths = [path for path in paths if path in found or (_naming(path) in namings and _ends_in_preamble(path))]
    return _contents(tuple((path, (status := path.stat()).st_size, status.st_mtime_ns) for path in paths))


def _naming(path: Path) -> str:
    return re.sub(r"[0-9]+", "0", path.name)


def _ends_in_preamble(path: Path) -> bool:
    """Such a file was cut before it could say what it is."""
    return path.stat().st_size < _PREAMBLE_BYTES and not path.read_bytes()[:128].strip(b"\0")


@lru_cache(maxsize=1)  # a batch asks once for each series of a folder
def _contents(stamps: tuple[tuple[Path, int, int], ...]) -> Contents:
    found = Contents()
    groups: dict[Any, list[list[Header]]] = defaultdict(list)
    for path, _, _ in stamps:
        try:
            header = read_header(path)
        except InputError as error:
            found.damaged[path] = error
            continue
        if header is None:
            found.others.append(path)
            continue
        # A scout view may share its series with slices in another direction, and a magnitude with its phase.
        stacks = groups[header.series]
        if (stack := next((stack for stack in stacks if _stack_together(stack[0], header)), None)) is None:
            stacks.append(stack := [])
        stack.append(header)
    found.series = [stack for key in sorted(groups) for stack in groups[key]]
    return found


def _stack_together(first: Header, other: Header) -> bool:
    return not (first.alone or other.alone) and first.kind == other.kind and _parallel(first.frames[0], other.frames[0])


def _parallel(first: Frame, other: Frame) -> bool:
    if first.orientation is None or other.orientation is None:
        return first.orientation is other.orientation
    return all(abs(ours - theirs) < 1e-3 for ours, theirs in zip(first.orientation, other.orientation, strict=True))


def title(series: Sequence[Header]) -> str:
    """Without its description, which is free text."""
    first, count = series[0], sum(len(header.frames) for header in series)
    size = f"{count} slice{'s' * (count > 1)} of {first.pixels['columns']} x {first.pixels['rows']}"
    return f"{first.modality} with series number {first.series[0]:g}, {size}, from {first.path.name}".lstrip()


@dataclass(frozen=True, eq=False)
class Layout:
    """``slices`` fill a grid of time points by positions, in C order. ``step`` is between neighbouring planes."""

    slices: list[Slice]
    shape: tuple[int, int]
    step: float | None = None
    world: World | None = None
    notes: tuple[str, ...] = ()


def layout_of(series: Sequence[Header]) -> Layout:
    slices = sorted(((header, frame) for header in series for frame in header.frames), key=lambda pair: pair[1].turn)
    first = slices[0][1]
    _check_no_copies(series)
    if first.orientation and all(frame.position and _parallel(first, frame) for _, frame in slices):
        return _by_position(slices)
    notes = ("the files give no positions, so they are stacked by their instance numbers",) * (len(series) > 1)
    shape = (len(slices), 1) if series[0].is_cine else (1, len(slices))
    return Layout(slices, shape, first.depth if len(series) == 1 else None, notes=notes)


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
    steps, notes, step = np.diff(heights[grid[0]]), [], None
    affine, (row_step, column_step) = np.eye(4), first.spacing or (1, 1)
    affine[:3] = np.transpose(
        [across * column_step, down * row_step, normal * (first.depth or 1), positions[grid[0, 0]]]
    )
    if len(steps):
        affine[:3, 2] = (positions[grid[0, -1]] - positions[grid[0, 0]]) / len(steps)
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        worst = int(np.abs(steps - usual).argmax())
        if abs(steps[worst] - usual) > max(_EVEN_STEPS * usual, min(_ROUNDING, usual / 5)):
            notes.append(
                f"the slices are unevenly spaced, so there is no slice spacing and no volume: {steps[worst]:.4g} mm "
                f"lie between {_name(slices[grid[0, worst]])} and {_name(slices[grid[0, worst + 1]])}, where the usual "
                f"step is {usual:.4g} mm; a slice may be missing there"
            )
        else:
            step = float(f"{steps.mean():.10g}")
        notes += [_TILTED] * bool(np.linalg.norm(np.cross(affine[:3, 2], normal)) > 0.01 * steps.mean())
        notes += _strays_aside([slices[at] for at in grid[0]], positions[grid[0]], heights[grid[0]])
    world = World(affine, "mm", even=step is not None or not len(steps))
    return Layout(
        [slices[at] for at in grid.ravel()],
        (repeats, len(stations)),
        step,
        world if world.usable else None,
        tuple(notes),
    )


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
    return header.path.name + f" frame {frame.number}" * (len(header.frames) > 1)
