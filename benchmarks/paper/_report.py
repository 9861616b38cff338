"""Tables and figures."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure

from otsu_cbo._types import Array

Row: TypeAlias = Mapping[str, object]


def write_table(rows: Iterable[Row], path: Path) -> list[Row]:
    """Print rows as Markdown and save them as CSV, each as it comes, so that an interrupted run keeps its results."""
    written: list[Row] = []
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for row in rows:
            if not written:
                writer.writerow(row)
                _print_line(row)
                _print_line("---" for _ in row)
            writer.writerow(row.values())
            file.flush()
            _print_line(row.values())
            written.append(row)
    print(f"\nWrote {path}\n")
    return written


def _print_line(cells: Iterable[object]) -> None:
    texts = ("-" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def column(rows: Iterable[Row], name: str, **where: object) -> list[object]:
    """One column of the rows that match ``where``."""
    return [row[name] for row in rows if all(row[key] == value for key, value in where.items())]


def panels(rows: int, columns: int, *, share_y: bool = False) -> tuple[Figure, Array]:
    """A figure and its two-dimensional array of axes. It needs no display."""
    figure = Figure(figsize=(0.6 + 3.4 * columns, 0.4 + 2.8 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, sharey=share_y)


def write_figure(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=80)
    print(f"Wrote {path}\n")
