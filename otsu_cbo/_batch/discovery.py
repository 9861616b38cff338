"""Find the images among files, folders and patterns, and give each an output name of its own."""

import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

from .._errors import InputError
from .._files.local import natural_order, visible_files
from .._files.reading.formats import (
    DICOM,
    OTHER_IMAGE_SUFFIXES,
    header_beside,
    is_dicom,
    is_image,
    is_store,
    split_suffix,
)
from .._files.reading.opening import reader_of
from .._files.writing.saving import identity


@dataclass
class Listing:
    """Names relative to ``root``, with forward slashes. ``unlisted`` are sub-folders that could not be listed.

    ``passed_over`` are images in formats that are not read, and DICOM files that are in no image. ``folders`` has the
    folder of each image that is a store or a DICOM series, and its number there.
    """

    root: Path
    images: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    folders: dict[str, tuple[Path, int | None]] = field(default_factory=dict)

    def path(self, name: str) -> Path:
        return self.folders[name][0] if name in self.folders else self.root / name

    def series(self, name: str) -> int | None:
        return self.folders[name][1] if name in self.folders else None

    def split_suffix(self, name: str) -> tuple[str, str]:
        """The dots in the name of a series begin no suffix."""
        return (name, "") if name in self.folders and not is_store(self.path(name)) else split_suffix(name)


def find_images(
    sources: Sequence[Path], recursive: bool, out_dir: Path | None, other_inputs: Sequence[Path]
) -> Listing:
    """Images in natural order, named from the folder that holds all the sources."""
    skipped = {identity(path) for path in (out_dir, *other_inputs) if path} - {None}
    paths = [path for source in sources for path in _expanded(source, out_dir, skipped)]
    folders = [path if path.is_dir() and not is_store(path) else path.parent for path in paths]
    for folder in dict.fromkeys(folders):
        if out_dir and identity(folder) == identity(out_dir):
            raise InputError(
                f"{folder} is also the output folder, so results would become inputs; choose another --out-dir"
            )
    found = Listing(_common_folder(folders))
    for path in paths:
        name = _absolute(path).relative_to(found.root).as_posix()
        if not path.is_dir() or is_store(path):
            found.images += [name] * (identity(path) not in skipped)
            found.folders |= {name: (_absolute(path), None)} if path.is_dir() else {}
        elif not _walk(_absolute(path), "" if name == "." else f"{name}/", recursive, set(skipped), found):
            raise InputError(f"the folder {path} cannot be listed; check its permissions")
    if not found.images:
        deeper = not recursive and any(walk(path, True, skipped).images for path in paths if path.is_dir())
        remedy = (
            "its sub-folders do, so add --recursive" if deeper else "give a folder of PNG, JPEG, TIFF or similar files"
        )
        if found.passed_over and not deeper:
            remedy = f"otsu-cbo does not read {found.passed_over[0]} and its like, so export them as TIFF"
        raise InputError(f"{' or '.join(map(str, sources))} holds no images; {remedy}")
    found.images = sorted(set(found.images), key=natural_order)
    found.passed_over.sort(key=natural_order)
    return found


def _expanded(source: Path, out_dir: Path | None, skipped: set[tuple[int, int] | None]) -> list[Path]:
    """A shell on Windows leaves patterns to the program."""
    if os.path.lexists(source):
        return [source]
    if not re.search(r"[*?\[]", str(source)):
        raise InputError(
            f"{source} does not exist; check the name (a batch's --binary, --labels, --overlay and --objects take none)"
        )
    # Brackets are common in folders' names, so they are a pattern only if nothing matches with them as they stand.
    for pattern in (str(source).replace("[", "[[]"), str(source)):
        matches = map(Path, glob.iglob(pattern, recursive=True))  # noqa: PTH207 (Path.glob takes hidden files too)
        if paths := [
            path
            for path in matches
            if (path.is_dir() or is_image(path))
            and identity(path) not in skipped
            and not (
                out_dir
                and _absolute(path).is_relative_to(_absolute(out_dir))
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


def walk(folder: Path, recursive: bool, skipped: Iterable[object] = ()) -> Listing:
    listing = Listing(folder)
    _walk(folder, "", recursive, set(skipped), listing)
    return listing


def _walk(folder: Path, prefix: str, recursive: bool, skipped: set[object], listing: Listing) -> bool:
    """Add a folder's images. Stores and series just below it are among them. False if it cannot be listed."""
    skipped.add(identity(folder))  # a link back to it must not start a loop
    try:
        entries = sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=os.path.islink)
        kinds = [(path, path.is_dir()) for path in entries if identity(path) not in skipped]
    except OSError:
        return False
    is_disc = (folder / "DICOMDIR").exists()
    dicom = [path for path, is_folder in kinds if not is_folder and is_dicom(path)]
    if dicom or is_disc:
        _add_series(folder, prefix, dicom, skipped, listing)
    taken = set(dicom)
    for path, is_folder in kinds:
        name = prefix + path.name
        if path in taken or identity(path) in skipped or (is_folder and is_disc):
            continue
        if is_folder and is_store(path):
            listing.images.append(name)
            listing.folders[name] = path, None
        elif is_folder and recursive:
            listing.unlisted += [f"{name}/"] * (not _walk(path, f"{name}/", recursive, skipped, listing))
        elif is_folder:
            _add_series_below(path, f"{name}/", skipped, listing)
        elif is_image(path):
            listing.images.append(name)
        elif path.name.lower().endswith(OTHER_IMAGE_SUFFIXES) and not _is_data_of_a_header(path):
            listing.passed_over.append(name)
    return True


def _is_data_of_a_header(path: Path) -> bool:
    return header_beside(path) is not None or any(path.with_suffix(suffix).exists() for suffix in (".mhd", ".nhdr"))


def _add_series_below(folder: Path, prefix: str, skipped: set[object], listing: Listing) -> None:
    with suppress(OSError):
        if dicom := list(filter(is_dicom, visible_files(folder))):
            _add_series(folder, prefix, dicom, skipped, listing, lone_files=False)


def _add_series(
    folder: Path, prefix: str, files: list[Path], skipped: set[object], listing: Listing, lone_files: bool = True
) -> None:
    """A series is named after its folder. A file that stands alone, or is damaged, keeps its own name."""
    try:
        contents = reader_of(DICOM, folder).contents_of(folder)
    except (InputError, OSError):  # each file will say what is wrong
        (listing.images if lone_files else listing.passed_over).extend(prefix + path.name for path in files)
        return

    def name_of(path: Path) -> str:
        return prefix + path.relative_to(folder).as_posix()

    uses = Counter(header.path for series in contents.series for header in series)
    is_whole_file = [len(series) == uses[series[0].path] == 1 for series in contents.series]
    alone = [*contents.damaged, *(series[0].path for series in compress(contents.series, is_whole_file))]
    names = [name_of(path) for path in alone if identity(path) not in skipped]
    (listing.images if lone_files else listing.passed_over).extend(names)
    listing.passed_over += map(name_of, contents.others)
    for number, is_listed in enumerate(is_whole_file):
        if not is_listed:
            name = (prefix.rstrip("/") or folder.name) + f"_series{number}" * (len(contents.series) > 1)
            listing.images.append(name)
            listing.folders[name] = folder, number


def output_stems(names: Sequence[str], split: Callable[[str], tuple[str, str]] = split_suffix) -> list[str]:
    """a.png gives "a", but "a_png" beside an a.jpg. Stems differ even on a disk that ignores case."""

    def key(stem: str) -> str:
        return unicodedata.normalize("NFC", stem).casefold()

    plain = [split(name)[0] for name in names]
    uses = Counter(map(key, plain))
    taken = {stem for stem, count in uses.items() if count == 1}
    stems = []
    for name, stem in zip(names, plain, strict=True):
        if uses[key(stem)] > 1:
            base, number = stem + split(name)[1].replace(".", "_"), 1
            stem = base
            while key(stem) in taken:
                number += 1
                stem = f"{base}_{number}"
            taken.add(key(stem))
        stems.append(stem)
    return stems
