"""The objects of a segmentation."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._files.writing.saving import save_all
from .._files.writing.tables import write_csv
from .._notebook import as_html, warned
from .._pipeline.objects import OBJECT_COLUMNS
from .._pipeline.thumbnails import objects_in_colour
from .._types import Array


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Objects:
    """The connected objects of a foreground. ``len()`` counts them, and iterating gives the rows of `table`.

    Attributes
    ----------
    labels
        Each pixel's object, numbered from 1, and 0 elsewhere. It is read-only uint16, or uint32 above 65,535 objects.
    table
        A row for each object, ready for ``pandas.DataFrame``: ``object``, ``pixels``, ``size`` in ``size_unit``,
        ``centre_x``, ``centre_y`` and ``centre_z`` in pixels, ``diameter``, ``mean`` and ``touches_edge``.
    left_out
        The foreground that is in no object: ``specks`` of under ``min_object`` pixels with their ``speck_pixels``,
        and objects ``at_edge`` with their ``edge_pixels``.
    """

    labels: Array
    table: list[dict[str, Any]]
    left_out: dict[str, int]
    warnings: tuple[str, ...]
    _save_labels: Callable[[Path], object]
    _inputs: tuple[Path, ...]

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.table)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the table if the name ends in .csv, and otherwise the labels, with the input's placement.

        Returns
        -------
        pathlib.Path
            The file written.
        """
        if Path(path).suffix.lower() == ".csv":
            save_all({Path(path): partial(write_csv, OBJECT_COLUMNS, self.table, False)}, self._inputs)
        else:
            self._save_labels(Path(path))
        return Path(path)

    def __repr__(self) -> str:
        return f"<Objects: {self._summary()}{warned(self.warnings)}>"

    def _repr_html_(self) -> str:
        is_picture = self.labels.ndim > 1
        pictures = [objects_in_colour(self.labels)] if is_picture else []
        return as_html(f"Objects: {self._summary()}", self.warnings, self.table, pictures)

    def _summary(self) -> str:
        return f"{len(self):,} counted, {self.left_out['specks'] + self.left_out['at_edge']:,} left out"
