"""An OME-TIFF whose description lies in another file of its set."""

import re
from contextlib import ExitStack
from html import unescape
from pathlib import Path
from typing import Any

import tifffile

from .checks import check_chain


def whole_set(tiff: Any, path: Path, cleanup: ExitStack) -> tuple[Any, tuple[Path, ...], tuple[str, ...]]:
    """The file to read the set through, the file that describes it, and a warning if that is not to be had."""
    pointer = re.search(r"""<(?:\w+:)?BinaryOnly[^>]*\bMetadataFile=(["'])(.+?)\1""", tiff.ome_metadata or "")
    if not pointer:
        return tiff, (), ()
    describer = path.parent / unescape(pointer[2])
    if not describer.is_file():
        return tiff, (), (f"this is one file of a set, and is read alone, since {describer.name} is not beside it",)
    file = cleanup.enter_context(describer.open("rb"))
    is_tiff = file.read(2) in (b"II", b"MM")
    file.seek(0)
    if is_tiff:
        check_chain(file)
        return cleanup.enter_context(tifffile.TiffFile(file)), (describer,), ()
    return cleanup.enter_context(tifffile.TiffFile(path, omexml=file.read().decode("utf-8-sig"))), (describer,), ()
