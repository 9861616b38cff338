"""Fit a preset to the strokes that the user has painted."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from .._choices.choices import Choices
from .._pixels.raster import Progress
from .layers import Snapshot, image_of, streamed

if TYPE_CHECKING:
    from .._fitting.call import Fit


def fit_to_strokes(image: Snapshot, strokes: Snapshot) -> Callable[[Progress], "Fit"]:
    """The work for another thread. The strokes are copied now, as the user may go on painting."""
    painted = streamed(strokes.levels[0])
    painted = painted.copy() if hasattr(painted, "copy") else painted

    def work(progress: Progress) -> "Fit":
        from .._fitting.call import fit_with

        source, _, _ = image_of(image)
        return fit_with([source], [painted], Choices.of({"unlabelled": 0}, by_flags=True), progress)

    return work


def described(fit: "Fit") -> list[str]:
    expected = "" if fit.expected is None else f", and {fit.expected:.3f} on strokes that were left out"
    return [f"Fitted: Dice {fit.score:.3f} on the strokes{expected}", *(f"Warning: {note}" for note in fit.warnings)]
