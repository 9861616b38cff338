"""One file for each finished image, written after its outputs. The report and --resume both read these."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files.writing.partials import PARTIALS, remove_abandoned
from .._files.writing.saving import save_all
from .._pipeline.contents import CONTENTS, OBJECTS
from .._report.data_files import Row
from .plan import files_digest
from .rows import ImageRows


class Records:
    def __init__(self, out_dir: Path) -> None:
        self.out_dir = out_dir
        self.folder = out_dir / ".otsu-cbo"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the output folder for one batch. The system lifts the lock when its process ends, however that is."""
        from filelock import FileLock, Timeout

        # This finds out now, not after the first image, whether the folder can be written.
        save_all(
            {self.folder / "README": lambda file: file.write(b"Records for otsu-cbo batch --resume. Safe to delete.\n")}
        )
        try:
            held = FileLock(self.folder / "lock").acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another batch is writing to {self.out_dir}; wait for it to end, or choose another --out-dir"
            ) from None
        with held:
            try:
                yield
            finally:  # what killed workers left
                remove_abandoned(self.out_dir.rglob(PARTIALS), foreign_grace=0)

    def forget(self, image: str) -> None:
        """Before its outputs are replaced, so that a kill in between leaves no record that belies them."""
        self._path(image).unlink(missing_ok=True)

    def write(
        self, image: str, key: str, source: str, others: Sequence[Path], done: ImageRows, card: dict[str, Any] | None
    ) -> None:
        record: dict[str, Any] = {"key": key, "source": source, "outputs": self._stamps(done.rows), "card": card}
        record |= {"others": list(map(str, others)), "others_digest": files_digest(others)}
        record |= {"rows": done.rows, "classes": done.classes, "objects": done.objects, "curves": done.curves}
        save_all({self._path(image): lambda file: file.write(json.dumps(record, default=float).encode())})

    def finished(self, image: str, key: str, inputs: Sequence[Path]) -> ImageRows | None:
        """The image's rows, if its inputs, the settings and its outputs are as they were."""
        record = self._read(image)
        with suppress(InputError, OSError, KeyError, TypeError):
            unchanged = record["key"] == key and record["outputs"] == self._stamps(record["rows"])
            unchanged = unchanged and record["others_digest"] == files_digest(map(Path, record["others"]))
            if unchanged and record["source"] == files_digest(inputs):
                return ImageRows(record["rows"], record["classes"], (), record["objects"], record["curves"]).interned()
        return None

    def card(self, image: str) -> dict[str, Any] | None:
        card: dict[str, Any] | None = self._read(image).get("card")
        return card

    def _stamps(self, rows: list[Row]) -> dict[str, int]:
        fields = [content.field for content in (*CONTENTS.values(), OBJECTS)]
        names = dict.fromkeys(row[field] for row in rows for field in fields if row[field])
        return {name: (self.out_dir / name).stat().st_size for name in names}

    def _read(self, image: str) -> dict[str, Any]:
        try:
            return dict(json.loads(self._path(image).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def _path(self, image: str) -> Path:
        return self.folder / f"{hashlib.sha256(os.fsencode(image)).hexdigest()[:32]}.json"
