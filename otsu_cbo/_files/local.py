"""Open local files, and nothing else."""

import json
import os
import re
import stat
from pathlib import Path
from typing import IO, Any

from .._errors import InputError


def open_input(path: Path) -> IO[bytes]:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder; give a file")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is a pipe or device; save the data to a file first")
        return path.open("rb")
    except FileNotFoundError:
        remote = str(path).startswith(("http:", "https:", "ftp:", "s3:", "file:"))
        remedy = "only local files are read, so download it first" if remote else "check the name and folder"
        raise InputError(f"{path} does not exist; {remedy}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(f"{path} cannot be opened ({cause}); check its name and permissions") from None


def read_json(path: Path) -> Any:
    """As editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark."""
    with open_input(path) as file:
        data = file.read()
    try:
        # Only numbers are read, so a file name in a legacy code page must not stand in the way.
        return json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); save it again from otsu-cbo segment --json") from None


def natural_order(name: str) -> tuple[object, ...]:
    """A key that puts img2 before img10, whatever the case."""
    parts = [
        [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"([0-9]+)", part.casefold()))]
        for part in name.split("/")
    ]
    return parts, name


def visible_files(folder: Path) -> list[Path]:
    """In natural order."""
    with os.scandir(folder) as entries:
        names = [entry.name for entry in entries if not entry.name.startswith(".") and not entry.is_dir()]
    return [folder / name for name in sorted(names, key=natural_order)]
