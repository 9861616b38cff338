"""What the user has asked for, as options of the pipeline and as a command."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from .._choices.built_in import BUILT_IN
from .._choices.choices import Choices
from .._choices.table import OPTIONS, PixelKeywords, SplitKeywords
from .._files.reading.formats import is_store
from .._pipeline.contents import FURTHER_CONTENTS, LABELS, OBJECTS, OutputContent
from .._steps.chosen import Steps
from .layers import Snapshot

_PIXEL_OPTIONS = (*PixelKeywords.__annotations__, *SplitKeywords.__annotations__, "channel")


@dataclass(frozen=True, eq=False)
class Request:
    image: Snapshot
    mask: Snapshot | None
    choices: Choices
    counts_objects: bool = False
    shows_prepared: bool = False

    @property
    def pixels(self) -> tuple[object, ...]:
        """What decides which pixels are counted."""
        return self.image, self.mask, *(self.choices[name] for name in _PIXEL_OPTIONS)

    @property
    def steps(self) -> Steps:
        return Steps.of(self.choices.chosen)

    def command(self, reading_flags: Sequence[str], content: OutputContent, foreground: Sequence[str]) -> str:
        """It writes the labels, and the ``content`` too."""
        path = self.image.path
        names = [one.name for one in FURTHER_CONTENTS if one in (LABELS, content)]
        if self.counts_objects:
            names.append(OBJECTS.name)
        if path and path.is_dir() and not is_store(path):  # a batch would take its slices for separate images
            words = ["otsu-cbo", "segment", str(path)]
            outputs = [f"--{name}=outputs/{path.name}_{name}.tif" for name in names]
        else:
            words = ["otsu-cbo", "batch", str(path.parent) if path else "FOLDER"]
            outputs = [f"--{name}" for name in names]
        words += [*_flags(self.choices), *reading_flags]
        if self.mask is not None:
            words.append(f"--mask={self.mask.path}" if self.mask.is_saved else f"--mask={self.mask.name}.tif")
        words += outputs
        if foreground:
            words.append(f"--foreground={','.join(foreground)}")
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _flags(choices: Choices) -> list[str]:
    """The preset, and what departs from it."""
    file = choices.preset.file
    if file is None:
        flags, values = [], dict(choices.chosen)
    else:
        flags = [f"--preset={file.stem if file in BUILT_IN.values() else file}"]
        values = dict(choices.given)
    if choices["thresholds"] is not None:
        values.pop("method", None)
    elif "methods" not in choices.chosen:
        values["method"] = choices["method"]  # or a batch would run them all
    return flags + [option.typed(values[name]) for name, option in OPTIONS.items() if option.saved and name in values]
