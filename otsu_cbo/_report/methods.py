"""How each method looks in every report."""

from collections.abc import Iterable
from itertools import cycle
from typing import NamedTuple


class Look(NamedTuple):
    title: str
    colour: str
    dashes: str = "-"
    marker: str = "D"


_BUILT_IN = {
    "uniform": Look("Uniform", "#8a8f98", ":", "v"),
    "pso": Look("PSO", "#d97706", "--", "s"),
    "cbo": Look("CBO-ME", "#2563eb", "-", "o"),
    "exact": Look("Exact", "#15803d", "-.", "x"),
    "given": Look("Given", "#9333ea"),
}
_FURTHER_COLOURS = ("#db2777", "#0d9488", "#7c3aed", "#92400e", "#65a30d", "#dc2626", "#0ea5e9", "#a8a200")


def method_title(name: str) -> str:
    return _BUILT_IN[name].title if name in _BUILT_IN else name


def looks_of(names: Iterable[str]) -> dict[str, Look]:
    """Users' optimisers take further colours, in their order."""
    colours = cycle(_FURTHER_COLOURS)
    return {name: _BUILT_IN.get(name) or Look(name, next(colours)) for name in dict.fromkeys(names)}
