"""Thresholds that the user brings: numbers, an earlier result, or its JSON."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._errors import InputError
from .._files.local import read_json
from .._steps.chosen import Steps
from .._thresholds.fixed import checked_thresholds
from .._thresholds.result import FORMAT_VERSION, Thresholding
from .._thresholds.scale import PLAIN_BACKGROUNDS, is_evened, scale_of_old_result
from .._types import Array
from .parts import WHOLE, Part

ThresholdsLike: TypeAlias = ArrayLike | Thresholding | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class ThresholdSet:
    """Bare numbers bring no ``steps``, and are taken to be on whatever scale the image is prepared to."""

    thresholds: Array
    steps: Steps = field(default_factory=Steps)
    scale: str | None = None

    @classmethod
    def of_result(cls, result: Mapping[str, Any]) -> "ThresholdSet":
        """From the fields of a result's JSON."""
        thresholds = checked_thresholds(result["thresholds"])
        steps = Steps.checked(result.get("steps", {}))
        if not (result.get("scale") or result.get("shape") or steps.filters):
            return cls(thresholds, steps)  # typed by hand, or found by 0.2.0 on a histogram of unknown steps
        scale = result.get("scale") or scale_of_old_result(steps.active(), len(thresholds), result.get("warnings", ()))
        if steps["flatten"] in PLAIN_BACKGROUNDS:
            steps = steps.changed(even_contrast=is_evened(scale))
            if "scale" not in result:  # 0.2.0 knew only the window
                steps = steps.changed(keep_large=False)
        return cls(thresholds, steps, scale)

    def steps_under(self, chosen: Steps) -> Steps:
        """The saved steps, where the user has chosen no others. Together they must lead to the thresholds' scale."""
        steps = chosen.over(self.steps)
        scale = steps.for_classes(len(self.thresholds) + 1).scale
        if self.scale not in (None, scale):
            raise InputError(
                f'the thresholds are on the scale "{self.scale}", and these steps lead to "{scale}"; leave out the '
                "steps or the preset that differ, or find the thresholds again with them"
            )
        return steps


@dataclass(frozen=True, eq=False)
class GivenThresholds:
    """One set for all parts of an image, or one for each part if they were saved that way."""

    sets: Mapping[Part, ThresholdSet]
    file: Path | None = None

    @classmethod
    def of(cls, thresholds: ThresholdsLike) -> "GivenThresholds":
        if isinstance(thresholds, str | os.PathLike):
            return _saved(Path(thresholds))
        if isinstance(thresholds, Thresholding):
            return cls(_sets_in(thresholds.to_dict()))
        return cls({WHOLE: ThresholdSet(checked_thresholds(thresholds))})

    @property
    def levels(self) -> int:
        return max(len(one.thresholds) for one in self.sets.values())

    def for_part(self, part: Part) -> ThresholdSet:
        found = self.sets.get(part) or self.sets.get(WHOLE)
        if found is None:
            raise InputError(
                f"{self.file} has thresholds for each frame, slice or channel, but none for "
                f"{str(part) or 'the whole image'}; use --per-frame, --per-slice and --per-channel as when it was saved"
            )
        return found


def _saved(path: Path) -> GivenThresholds:
    saved = read_json(path)
    try:
        sets = _sets_in({"thresholds": saved} if isinstance(saved, list) else saved)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(f'{path} has no "thresholds" list; give a file saved from otsu-cbo segment --json') from None
    return GivenThresholds(sets, path)


def _sets_in(saved: Any) -> dict[Part, ThresholdSet]:
    return {Part(*map(result.get, Part._fields)): ThresholdSet.of_result(result) for result in _results_in(saved)}


def _results_in(saved: Any) -> list[Any]:
    """The one result of `segment`, or its parts, or what a batch has pooled."""
    if saved.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(f"it has format version {saved['format_version']}; upgrade otsu-cbo to read it")
    if not saved.get("pooled"):
        parts = saved.get("parts") or []
        # A document has thresholds for each page, and the median page's for any other.
        return [saved, *parts] if "thresholds" in saved or not parts else list(parts)
    pooled = [entry for entry in saved["pooled"] if entry["method"] == "cbo"] or saved["pooled"]
    if len({entry["channel"] for entry in pooled}) < len(pooled):
        raise InputError("it has several sets of pooled thresholds; type the one you want, as in 40,90,150")
    return list(pooled)
