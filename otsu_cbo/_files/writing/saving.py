"""Write files whole or not at all, and never over an input."""

import errno
import os
import stat
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

from ..._errors import InputError
from ..reading.formats import is_store
from .partials import partial_beside, remove

OWN_STORE_MARK = ".otsu-cbo"


@dataclass(frozen=True)
class FolderWriter:
    """Fills an empty folder, where other writers get an open file."""

    fill: Callable[[Path], object]


FileWriter: TypeAlias = Callable[[IO[bytes]], object]
Writer: TypeAlias = FileWriter | FolderWriter


def identity(path: Path | str) -> tuple[int, int] | None:
    """The same for every name and link of one file; None if there is no file."""
    try:
        status = os.stat(path)  # noqa: PTH116 (a batch asks this of many names, and Path is slow)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def check_targets(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    protected = {identity(path): path for path in inputs}
    seen: set[str] = set()
    for target in targets:
        if (place := os.path.realpath(target)) in seen:
            raise InputError(f"{target} is named for two outputs; give each its own name")
        seen.add(place)
        for folder in Path(place).parents:
            if (found := identity(folder)) and found in protected and is_store(folder):
                raise InputError(f"{target} lies inside the input {protected[found]}; choose a place outside it")
        if (existing := identity(target)) is None:
            continue
        if existing in protected:
            raise InputError(f"writing {target} would overwrite the input {protected[existing]}; choose another name")
        if target.name.lower().endswith(".zarr") and target.is_dir():
            _check_store(target, protected.values())
        elif not target.is_file():
            kind = "a folder" if target.is_dir() else "not a regular file"
            raise InputError(f"cannot write {target}: it is {kind}; give a file name")
        if not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only; choose another name")


def _check_store(store: Path, inputs: Iterable[Path]) -> None:
    """Replacing a store removes all that it holds."""
    if not (store / OWN_STORE_MARK).is_file():
        raise InputError(f"cannot write {store}: it is a folder that otsu-cbo did not write; choose another name")
    place = store.resolve()
    for path in inputs:
        if Path(os.path.realpath(path)).is_relative_to(place):
            raise InputError(f"writing {store} would overwrite the input {path}; choose another name")


def save_all(writers: Mapping[Path, Writer], inputs: Iterable[Path] = ()) -> list[Path]:
    """Write each file beside its target, and move them into place once all are complete. Returns those replaced."""
    check_targets(writers, inputs)
    replaced = []
    staged: list[tuple[Path, Path, Path]] = []
    target = Path()
    try:
        for target, write in writers.items():
            place = Path(os.path.realpath(target))
            place.parent.mkdir(parents=True, exist_ok=True)
            partial = partial_beside(place)
            staged.append((target, place, partial))
            if isinstance(write, FolderWriter):
                partial.mkdir()
                write.fill(partial)
            else:
                with partial.open("x+b") as file:
                    write(file)
            if place.exists():
                replaced.append(target)
                if place.is_dir() == partial.is_dir():
                    partial.chmod(stat.S_IMODE(place.stat().st_mode))
        for target, place, partial in staged:  # noqa: B007 (the handler names the target)
            _move(partial, place)
    except OSError as error:
        raise InputError(f"cannot write {target}: {_explained(error)}") from error
    finally:
        for _, _, partial in staged:
            remove(partial)
    return replaced


def _move(partial: Path, place: Path) -> None:
    """A folder cannot take another's place in one step."""
    if not (partial.is_dir() and place.exists()):
        partial.replace(place)
        return
    earlier = partial_beside(place)
    try:
        place.rename(earlier)
        partial.rename(place)
    finally:
        if not place.exists():
            earlier.rename(place)
        remove(earlier)


def _explained(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "requested and" in str(error):
        return "no space is left on the disk, or a size limit is reached; free some space or write elsewhere"
    if error.errno == errno.ENAMETOOLONG:
        return "the name is too long; choose a shorter one"
    if isinstance(error, FileExistsError | NotADirectoryError):
        return "a part of its path is a file, not a folder; choose another place"
    return f"{error.strerror or error}; choose a place that you can write to"
