"""The public call that fits a preset to examples."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

from .._calls.keywords import choices_of, spelled_out, warn_of
from .._choices.choices import Choices
from .._choices.preset_files import Preset, preset_text
from .._choices.table import OPTIONS, FitKeywords, PixelKeywords
from .._errors import InputError
from .._files.writing.saving import Writer, save_all
from .._notebook import as_html, warned
from .._pipeline.opening import ImageLike, is_path
from .._pipeline.thumbnails import classes_over, mask_over, original
from .._pixels.raster import Progress
from .._report.sheet import Tile, sheet_writer
from .._version import __version__
from .choosing import PLAIN, classes_of, labels_of
from .examples import Lesson, read_lesson
from .fitting import Effort, Fitted, run_fit
from .pairing import paired
from .strokes import weighted_by_area

# In points of Dice: a poor score, and a fall from the examples to unseen images that is worth a warning.
_POOR, _STEEP_FALL = 70, 12
_MOST_DRAWN = 8


class AllFitKeywords(FitKeywords, PixelKeywords, total=False):
    pass


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(Preset):
    """A preset found from examples. Give it as ``preset=``, or `save` it.

    Scores are Dice from 0 to 1: of the foreground for masks, and the mean of the classes for class numbers.

    Attributes
    ----------
    origin
        ``"fitted"``, or ``"plain Otsu"`` or a built-in preset's name if the search found nothing clearly better.
    score, scores
        On the examples: the mean, and each one's own.
    expected
        On examples that were left out while the whole fit was done again. None if that was not possible.
    built_in, built_in_score
        The best built-in preset, and its score on the examples.
    interrupted
        Whether Ctrl-C ended the search, so that this is the best up to then.
    """

    origin: str
    score: float
    scores: tuple[float, ...]
    expected: float | None
    built_in: str
    built_in_score: float
    warnings: tuple[str, ...]
    interrupted: bool
    _inputs: tuple[Path, ...] = ()
    _tiles: tuple[Tile, ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        """The preset's values, as keywords."""
        return {name: OPTIONS[name].kind.stored(name, self.values[name]) for name in OPTIONS if name in self.values}

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the preset as a TOML file, with its scores in comments.

        Returns
        -------
        pathlib.Path
            The file written.
        """
        save_all({Path(path): self._preset_writer()}, self._inputs)
        return Path(path)

    def plot(self, path: str | os.PathLike[str]) -> Path:
        """Draw each example beside its truth and its result, as PNG, JPEG, PDF or SVG.

        Returns
        -------
        pathlib.Path
            The file written.
        """
        save_all({Path(path): self._plot_writer(Path(path))}, self._inputs)
        return Path(path)

    def _preset_writer(self) -> Writer:
        expected = "" if self.expected is None else f", and {self.expected:.3f} on those left out in turn"
        comments = [
            f"Fitted by otsu-cbo {__version__}: give this file to --preset.",
            f"Dice {self.score:.3f} on its {len(self.scores)} example(s){expected}.",
        ]
        return lambda file: file.write(preset_text(self.values, comments).encode())

    def _plot_writer(self, path: Path) -> Writer:
        return sheet_writer("Examples, their truth and the fit", self._tiles, 3, path)

    def __repr__(self) -> str:
        return f"<Fit with Dice {self.score:.3f}{warned(self.warnings)}: {self.options}>"

    def _repr_html_(self) -> str:
        rows = [{"option": name, "value": value} for name, value in self.options.items()]
        truth_and_result = [tile.picture for tile in self._tiles[1:3]]
        return as_html(f"A preset with Dice {self.score:.3f} on its examples", self.warnings, rows, truth_and_result)


@spelled_out(AllFitKeywords)
def fit(
    images: ImageLike | Iterable[ImageLike],
    truths: ImageLike | Iterable[ImageLike],
    *,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Unpack[AllFitKeywords],
) -> Fit:
    """Find the steps and thresholds that best give the truth of a few images, by CBO-ME.

    Parameters
    ----------
    images
        A list of images, or one, or the path of a folder.
    truths
        One for each image, or a folder that holds them under the images' names. 0 and one other value is a mask of the
        foreground, whether that is dark, bright or in between. More values are classes, from dark to bright.
    progress
        Called with the name of a pass, the steps done and the steps in all.

    Returns
    -------
    Fit
        Values for options, and how well they do. After Ctrl-C it is the best so far.

    References
    ----------
    G. Borghi, S. Grassi and L. Pareschi, "Consensus based optimization with memory effects: random selection and
    applications", arXiv 2301.13242.

    R. A. Fisher, "The use of multiple measurements in taxonomic problems", Annals of Eugenics 7 (1936).
    """
    result = fit_with(*paired(images, truths), choices_of(AllFitKeywords, options), progress)
    warn_of(result.warnings)
    return result


def fit_with(
    images: Sequence[ImageLike], truths: Sequence[ImageLike], choices: Choices, progress: Progress | None
) -> Fit:
    options = choices.for_one()
    if is_path(choices["mask"]) and Path(choices["mask"]).is_dir():
        raise InputError("a fit takes one mask for all examples; mark other pixels in each truth, with unlabelled")
    lesson = weighted_by_area(read_lesson(images, truths, options.reading, choices["unlabelled"]))
    effort = Effort(choices["evaluations"], choices["seed"], choices["workers"], choices["estimate"])
    fitted = run_fit(lesson, options.steps["channel"], choices["data_range"], effort, progress)

    pixel_choices = {name: value for name, value in choices.given.items() if OPTIONS[name].saved and name != "seed"}
    values = Choices.of(pixel_choices | fitted.winner.options).given
    built_in = max((one for one in fitted.ready_made if one.name != PLAIN), key=lambda one: one.score)
    return Fit(
        values=values,
        origin=fitted.winner.name,
        score=fitted.winner.score / 100,
        scores=tuple(score / 100 for score in fitted.winner.scores),
        expected=None if fitted.expected is None else fitted.expected / 100,
        built_in=built_in.name,
        built_in_score=built_in.score / 100,
        warnings=tuple(map(options.wording, (*lesson.notes, *_cautions(fitted, lesson)))),
        interrupted=fitted.interrupted,
        _inputs=tuple(path.absolute() for path in lesson.files),
        _tiles=_tiles(fitted, lesson, choices["data_range"]),
    )


def _cautions(fitted: Fitted, lesson: Lesson) -> list[str]:
    winner, notes = fitted.winner, []
    if fitted.interrupted:
        notes.append("the fit was interrupted, and this is the best so far")
    if winner.score < _POOR:
        notes.append(
            f"the fit is poor, at Dice {winner.score / 100:.2f}; check that each truth belongs to its image, since "
            "otherwise brightness and colour do not tell these classes apart"
        )
        if lesson.classes > 2:
            notes.append(
                f"the truth was read as {lesson.classes} classes, which must be numbered in the order of their "
                "brightness or colour; if it numbers objects, save it as a mask, and if it is strokes, give "
                "--unlabelled V"
            )
    elif min(winner.scores) < _POOR:
        worst = lesson.examples[winner.scores.index(min(winner.scores))].name
        notes.append(f"the fit is poor on {worst}, at Dice {min(winner.scores) / 100:.2f}; check its truth")
    elif fitted.expected is not None and fitted.expected < max(winner.score - _STEEP_FALL, _POOR):
        notes.append(f"examples that were left out scored only {fitted.expected / 100:.2f}; give more examples")
    if lesson.classes > 2 and lesson.values != tuple(range(lesson.classes)):
        listed = ", ".join(f"{value:g}" for value in lesson.values)
        notes.append(f"the truth's values {listed} become the classes 0 to {lesson.classes - 1}")
    return notes


def _tiles(fitted: Fitted, lesson: Lesson, data_range: float | None) -> tuple[Tile, ...]:
    def drawn(raster: Any, classes: Any) -> Any:
        return mask_over(raster, classes) if lesson.classes == 2 else classes_over(raster, classes, lesson.classes - 1)

    tiles = []
    options = fitted.winner.options
    for example, score in zip(lesson.examples[:_MOST_DRAWN], fitted.winner.scores, strict=False):
        found = classes_of(labels_of(example, options, data_range), options)
        tiles.append(Tile([example.name], original(example.raster)))
        tiles.append(Tile(["Truth"], drawn(example.raster, example.truth)))
        tiles.append(Tile([f"Result, Dice {score / 100:.3f}"], drawn(example.raster, found)))
    return tuple(tiles)
