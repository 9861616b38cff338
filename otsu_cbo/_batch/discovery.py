"""Find the images among files, folders and patterns, and give each an output name of its own."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .._errors import InputError
from .._files.reading.formats import IMAGE_SUFFIXES, OTHER_IMAGE_SUFFIXES, split_suffix
from .._files.writing.saving import identity


@dataclass
class Listing:
    """Names relative to ``root``, with forward slashes. ``unlisted`` are sub-folders that could not be listed.

    ``passed_over`` are images in formats that are not read.
    """

    root: Path
    images: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)


def find_images(sources: Sequence[Path], recursive: bool, out_dir: Path, other_inputs: Sequence[Path]) -> Listing:
    """Images in natural order, named from the folder that holds all the sources."""
    skipped = {identity(path) for path in (out_dir, *other_inputs)} - {None}
    paths = [path for source in sources for path in _expanded(source, out_dir, skipped)]
    folders = [path if path.is_dir() else path.parent for path in paths]
    for folder in dict.fromkeys(folders):
        if identity(folder) == identity(out_dir):
            raise InputError(
                f"{folder} is also the output folder, so results would become inputs; choose another --out-dir"
            )
    found = Listing(_common_folder(folders))
    for path in paths:
        name = _absolute(path).relative_to(found.root).as_posix()
        if not path.is_dir():
            found.images += [name] * (identity(path) not in skipped)
            continue
        inside, prefix = walk(path, recursive, skipped), "" if name == "." else f"{name}/"
        if "" in inside.unlisted:
            raise InputError(f"the folder {path} cannot be listed; check its permissions")
        found.images += (prefix + image for image in inside.images)
        found.unlisted += (prefix + folder for folder in inside.unlisted)
        found.passed_over += (prefix + image for image in inside.passed_over)
    if not found.images:
        deeper = not recursive and any(walk(path, True, skipped).images for path in paths if path.is_dir())
        remedy = (
            "its sub-folders do, so add --recursive" if deeper else "give a folder of PNG, JPEG, TIFF or similar files"
        )
        if found.passed_over and not deeper:
            remedy = f"otsu-cbo does not read {found.passed_over[0]} and its like, so export them as TIFF"
        raise InputError(f"{' or '.join(map(str, sources))} holds no images; {remedy}")
    found.images = sorted(set(found.images), key=_natural)
    found.passed_over.sort(key=_natural)
    return found


def _expanded(source: Path, out_dir: Path, skipped: set[tuple[int, int] | None]) -> list[Path]:
    """A shell on Windows leaves patterns to the program."""
    if os.path.lexists(source):
        return [source]
    if not re.search(r"[*?\[]", str(source)):
        raise InputError(f"{source} does not exist; check the name")
    # Brackets are common in folders' names, so they are a pattern only if nothing matches with them as they stand.
    for pattern in (str(source).replace("[", "[[]"), str(source)):
        matches = map(Path, glob.iglob(pattern, recursive=True))  # noqa: PTH207 (Path.glob takes hidden files too)
        if paths := [
            path
            for path in matches
            if (path.is_dir() or _is_image(path.name))
            and identity(path) not in skipped
            and not (
                _absolute(path).is_relative_to(_absolute(out_dir))
                and not _absolute(source).is_relative_to(_absolute(out_dir))
            )
        ]:
            return paths
    raise InputError(f"no image matches {source}; check the pattern")


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (links must keep their own names)


def _common_folder(folders: Sequence[Path]) -> Path:
    try:
        return Path(os.path.commonpath([_absolute(folder) for folder in folders]))
    except ValueError:
        raise InputError("the images lie on different drives; run one batch for each") from None


def _is_image(name: str) -> bool:
    return name.lower().endswith(IMAGE_SUFFIXES)


def walk(folder: Path, recursive: bool, skipped: Iterable[object] = ()) -> Listing:
    listing = Listing(folder)
    listing.images += _walk(folder, "", recursive, set(skipped), listing)
    return listing


def _walk(folder: Path, prefix: str, recursive: bool, skipped: set[object], listing: Listing) -> Iterator[str]:
    skipped.add(identity(folder))  # a link back to it must not start a loop
    try:
        entries = sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=os.path.islink)
        kinds = [(path, path.is_dir()) for path in entries]
    except OSError:
        listing.unlisted.append(prefix)
        return
    for path, is_folder in kinds:
        if identity(path) in skipped:
            continue
        if is_folder and recursive:
            yield from _walk(path, f"{prefix}{path.name}/", recursive, skipped, listing)
        elif not is_folder and _is_image(path.name):
            yield prefix + path.name
        elif not is_folder and path.name.lower().endswith(OTHER_IMAGE_SUFFIXES):
            listing.passed_over.append(prefix + path.name)


def _natural(name: str) -> tuple[object, ...]:
    """img2 before img10, whatever the case."""
    parts = [
        [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"([0-9]+)", part.casefold()))]
        for part in name.split("/")
    ]
    return parts, name


def output_stems(names: Sequence[str]) -> list[str]:
    """a.png gives "a", but "a_png" beside an a.jpg. Stems differ even on a disk that ignores case."""

    def key(stem: str) -> str:
        return unicodedata.normalize("NFC", stem).casefold()

    plain = [split_suffix(name)[0] for name in names]
    uses = Counter(map(key, plain))
    taken = {stem for stem, count in uses.items() if count == 1}
    stems = []
    for name, stem in zip(names, plain, strict=True):
        if uses[key(stem)] > 1:
            base, number = f"{stem}_{split_suffix(name)[1][1:]}", 1
            stem = base
            while key(stem) in taken:
                number += 1
                stem = f"{base}_{number}"
            taken.add(key(stem))
        stems.append(stem)
    return stems
