"""The --thresholds option: a list of numbers, or the JSON of an earlier run."""

import re
from pathlib import Path
from typing import Any

from .._calls.solving import Goal, Part
from .._errors import InputError
from .._files.reading import read_json
from .._pixels.grey import parse_number
from .._thresholds.fixed import checked_thresholds
from .._thresholds.result import FORMAT_VERSION
from .console import UsageError, checking_usage


class GivenThresholds:
    """One set for all parts of an image, or one for each part if they were saved that way."""

    def __init__(self, text: str) -> None:
        numbers = [parse_number(item) for item in re.split(r"[,;\s]+", text.strip("[] \t"))]
        self.files = [] if None not in numbers else [Path(text)]
        if not self.files:
            with checking_usage():
                self._goals = {Part(): Goal.of(None, thresholds=numbers)}  # type: ignore[arg-type]
        elif not text.strip() or ("," in text and not Path(text).exists()):
            raise UsageError(f"--thresholds is {text!r}; give numbers such as 40,90,150, or a file saved from --json")
        else:
            self._goals = _saved_goals(Path(text))

    def goal(self, part: Part) -> Goal:
        if (goal := self._goals.get(part) or self._goals.get(Part())) is None:
            raise InputError(
                f"{self.files[0]} has thresholds for each slice or channel, but none for "
                f"{str(part) or 'the whole image'}; use --per-slice and --per-channel as when it was saved"
            )
        return goal


def _saved_goals(path: Path) -> dict[Part, Goal]:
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
        return {
            Part(part.get("slice"), part.get("channel")): Goal(thresholds=checked_thresholds(part["thresholds"]))
            for part in saved.get("parts", [saved])
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(f'{path} has no "thresholds" list; give a file saved from otsu-cbo segment --json') from None
