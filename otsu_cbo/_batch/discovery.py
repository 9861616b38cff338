"""Find a folder's images and give each an output name of its own."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from .._errors import InputError
from .._files.formats import IMAGE_SUFFIXES
from .._files.saving import identity


def find_images(
    folder: Path, recursive: bool, out_dir: Path, other_inputs: Sequence[Path]
) -> tuple[list[str], list[str]]:
    """Images in natural order, relative to ``folder``, and the sub-folders that could not be listed."""
    if not folder.is_dir():
        problem = (
            "is a file; use otsu-cbo segment for one image" if folder.exists() else "does not exist; check the name"
        )
        raise InputError(f"the folder {folder} {problem}")
    if identity(folder) == identity(out_dir):
        raise InputError(
            f"{folder} is also the output folder, so results would become inputs; choose another --out-dir"
        )
    skipped = {identity(path) for path in (out_dir, *other_inputs)} - {None}
    unlisted: list[str] = []
    names = sorted(_walk(folder, "", recursive, set(skipped), unlisted), key=_natural)
    if "" in unlisted:
        raise InputError(f"the folder {folder} cannot be listed; check its permissions")
    if not names:
        deeper = not recursive and any(_walk(folder, "", True, set(skipped), []))
        remedy = (
            "its sub-folders do, so add --recursive" if deeper else "give a folder of PNG, JPEG, TIFF or similar files"
        )
        raise InputError(f"{folder} holds no images; {remedy}")
    return names, unlisted


def _walk(folder: Path, prefix: str, recursive: bool, skipped: set[object], unlisted: list[str]) -> Iterator[str]:
    skipped.add(identity(folder))  # a link back to it must not start a loop
    try:
        entries = sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=os.path.islink)
        kinds = [(path, path.is_dir()) for path in entries]
    except OSError:
        unlisted.append(prefix)
        return
    for path, is_folder in kinds:
        if identity(path) in skipped:
            continue
        if is_folder and recursive:
            yield from _walk(path, f"{prefix}{path.name}/", recursive, skipped, unlisted)
        elif not is_folder and path.suffix.lower() in IMAGE_SUFFIXES:
            yield prefix + path.name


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

    plain = [str(PurePosixPath(name).with_suffix("")) for name in names]
    uses = Counter(map(key, plain))
    taken = {stem for stem, count in uses.items() if count == 1}
    stems = []
    for name, stem in zip(names, plain, strict=True):
        if uses[key(stem)] > 1:
            base, number = f"{stem}_{PurePosixPath(name).suffix[1:]}", 1
            stem = base
            while key(stem) in taken:
                number += 1
                stem = f"{base}_{number}"
            taken.add(key(stem))
        stems.append(stem)
    return stems
