"""Files that are still being written. Each is named for its process, so that a later run can tell the abandoned."""

import os
import platform
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

PARTIALS = ".*.otsu-cbo-partial"
_HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"
_FOREIGN_GRACE_SECONDS = 24 * 3600


def partial_beside(target: Path) -> Path:
    _sweep_once(target.parent)
    return target.with_name(PARTIALS.replace("*", f"{_HOST}-{os.getpid()}-{os.urandom(6).hex()}"))


def remove(path: Path) -> None:
    """A file, or a folder that we wrote."""
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            import shutil

            shutil.rmtree(path)
        else:
            path.unlink()


def remove_abandoned(partials: Iterable[Path], foreign_grace: float = _FOREIGN_GRACE_SECONDS) -> None:
    """Whether a process of another machine still runs cannot be told, so its files get ``foreign_grace`` seconds."""
    for partial in list(partials):
        host, _, rest = partial.name[1:].partition("-")
        process = rest.partition("-")[0]
        with suppress(OSError):
            if not process.isdecimal() or (
                not _runs(int(process)) if host == _HOST else time.time() - partial.stat().st_mtime >= foreign_grace
            ):
                remove(partial)


@lru_cache(maxsize=1024)
def _sweep_once(folder: Path) -> None:
    """Listing a large folder for every file written to it would take quadratic time."""
    with suppress(OSError):
        remove_abandoned(folder.glob(PARTIALS))


def _runs(process: int) -> bool:
    import psutil

    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
