"""Which files of a folder and frames of a file belong together."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...._errors import InputError
from ...local import visible_files
from ..formats import is_dicom
from .frames import CONTRAST_TITLES, Frame
from .headers import Header, read_header
from .layout import Slice

_PREAMBLE_BYTES = 132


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
    headers = []
    for path, _, _ in stamps:
        try:
            header = read_header(path)
        except InputError as error:
            found.damaged[path] = error
            continue
        if header is None:
            found.others.append(path)
        else:
            headers.append(header)
    found.series = series_among(headers)
    return found


def series_among(headers: Sequence[Header]) -> list[list[Header]]:
    """Frames are sorted by one rule, whether they lie in one file or in many."""
    groups: dict[Any, list[list[Slice]]] = defaultdict(list)
    for one in ((header, frame) for header in headers for frame in header.frames):
        # A scout view may share its series with slices in another direction, and a magnitude with its phase.
        stacks = groups[one[0].series]
        stack = next((stack for stack in stacks if _stack_together(stack[0], one)), None)
        if stack is None:
            stacks.append([one])
        else:
            stack.append(one)
    return [_by_file(part) for key in sorted(groups) for stack in groups[key] for part in _by_contrast(stack)]


def _stack_together(first: Slice, other: Slice) -> bool:
    (header, frame), (other_header, other_frame) = first, other
    may_join = header is other_header or not (header.alone or other_header.alone)
    return may_join and frame.kind == other_frame.kind and _parallel(frame, other_frame)


def _parallel(first: Frame, other: Frame) -> bool:
    if first.orientation is None or other.orientation is None:
        return first.orientation is other.orientation
    return all(abs(ours - theirs) < 1e-3 for ours, theirs in zip(first.orientation, other.orientation, strict=True))


def _by_contrast(stack: list[Slice]) -> list[list[Slice]]:
    """A setting makes a series of its own only if it differs at one position. Along the body it may just be adapted."""
    for number in range(len(CONTRAST_TITLES)):
        at_position = defaultdict(set)
        for _, frame in stack:
            at_position[frame.position and tuple(np.round(frame.position, 1))].add(frame.contrasts[number])
        if any(position and len(values) > 1 for position, values in at_position.items()):
            parts = defaultdict(list)
            for one in stack:
                parts[one[1].contrasts[number] or 0].append(one)
            if len(parts) > 1:
                return [part for value in sorted(parts) for part in _by_contrast(parts[value])]
    return [stack]


def _by_file(stack: list[Slice]) -> list[Header]:
    frames = defaultdict(list)
    for header, frame in stack:
        frames[header].append(frame)
    return [replace(header, frames=tuple(own)) for header, own in frames.items()]


def titles(every: Sequence[Sequence[Header]]) -> list[str]:
    """With the settings in which they differ."""
    settings = [series[0].frames[0].contrasts for series in every]
    differing = [at for at, values in enumerate(zip(*settings, strict=True)) if len(set(values)) > 1]
    return [
        _title(series) + "".join(f", {CONTRAST_TITLES[at]} {own[at]:g}" for at in differing[:2] if own[at] is not None)
        for series, own in zip(every, settings, strict=True)
    ]


def _title(series: Sequence[Header]) -> str:
    """Without its description, which is free text."""
    first, count = series[0], sum(len(header.frames) for header in series)
    size = f"{count} slice{'s' * (count > 1)} of {first.pixels['columns']} x {first.pixels['rows']}"
    return f"{first.modality} with series number {first.series[0]:g}, {size}, from {first.path.name}".lstrip()
