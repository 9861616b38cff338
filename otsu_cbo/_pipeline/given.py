"""Thresholds that the user brings: numbers, or the JSON of an earlier run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._errors import InputError
from .._files.local import read_json
from .._thresholds.fixed import checked_thresholds
from .._thresholds.result import FORMAT_VERSION
from .._types import Array
from .parts import WHOLE, Part
from .steps import Steps

ThresholdsLike: TypeAlias = ArrayLike | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class GivenThresholds:
    """One set for all parts of an image, or one for each part if they were saved that way."""

    sets: Mapping[Part, Array]
    file: Path | None = None
    steps: Mapping[Part, Steps] = field(default_factory=dict)

    @classmethod
    def of(cls, thresholds: ThresholdsLike) -> "GivenThresholds":
        if isinstance(thresholds, str | os.PathLike):
            return _saved(Path(thresholds))
        return cls({WHOLE: checked_thresholds(thresholds)})

    @property
    def levels(self) -> int:
        return max(map(len, self.sets.values()))

    def steps_for(self, part: Part) -> Steps:
        return self.steps.get(part) or self.steps.get(WHOLE) or Steps()

    def for_part(self, part: Part) -> Array:
        if (thresholds := self.sets.get(part, self.sets.get(WHOLE))) is None:
            raise InputError(
                f"{self.file} has thresholds for each frame, slice or channel, but none for "
                f"{str(part) or 'the whole image'}; use --per-frame, --per-slice and --per-channel as when it was saved"
            )
        return thresholds


def _saved(path: Path) -> GivenThresholds:
    saved: Any = read_json(path)
    if isinstance(saved, list):
        saved = {"thresholds": saved}
    try:
        if saved.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError(f"it has format version {saved['format_version']}; upgrade otsu-cbo to read it")
        if pooled := saved.get("pooled"):
            saved = {"parts": [entry for entry in pooled if entry["method"] == "cbo"] or pooled}
            if len({entry["channel"] for entry in saved["parts"]}) < len(saved["parts"]):
                raise InputError("it has several sets of pooled thresholds; type the one you want, as in 40,90,150")
        parts = {Part(*map(part.get, Part._fields)): part for part in saved.get("parts") or [saved]}
        sets = {place: checked_thresholds(part["thresholds"]) for place, part in parts.items()}
        return GivenThresholds(sets, path, {place: Steps(**part.get("steps", {})) for place, part in parts.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(f'{path} has no "thresholds" list; give a file saved from otsu-cbo segment --json') from None
