"""What the user has asked for, as options of the pipeline and as a command."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from .._files.reading.formats import is_store
from .._pipeline.opening import ReadOptions
from .._pipeline.options import Options, Target
from .._pipeline.parts import Split
from .._pipeline.steps import PRESETS, Steps
from .._thresholds.method import Method
from .layers import Snapshot


@dataclass(frozen=True)
class Choices:
    """``steps`` are all that run; ``preset`` only shortens the command. With ``thresholds``, nothing is searched."""

    levels: int | str
    method: str
    criterion: str
    preset: str | None
    steps: Steps
    channel: int | None = None
    per_frame: bool = False
    thresholds: tuple[float, ...] | None = None

    def options(self, reading: ReadOptions) -> Options:
        target = Target.of(None if self.thresholds else self.levels, None, self.thresholds)
        method = target.method(Method.of(self.method))
        return Options(
            reading, (target,), (method,), self.criterion, split=Split(per_frame=self.per_frame), steps=self.steps
        )

    def flags(self) -> list[str]:
        """With equals signs, so that a negative number is not taken for an option."""
        named: dict[str, object] = {"preset": self.preset}
        if self.thresholds:
            named["thresholds"] = ",".join(map(repr, self.thresholds))
        else:
            named |= {"levels": self.levels, "method": self.method}
        named |= {"criterion": None if self.criterion == "otsu" else self.criterion, "channel": self.channel}
        usual, own = PRESETS[self.preset].steps.active() if self.preset else {}, self.steps.active()
        for name in vars(self.steps):
            if usual.get(name) != own.get(name):
                named[name] = own.get(name, "none" if name == "flatten" else 0)
        named["per_frame"] = self.per_frame or None
        return [
            f"--{name.replace('_', '-')}" + f"={value}" * (value is not True)
            for name, value in named.items()
            if value is not None
        ]


@dataclass(frozen=True, eq=False)
class Request:
    image: Snapshot
    mask: Snapshot | None
    choices: Choices

    @property
    def pixels(self) -> tuple[object, ...]:
        """What decides which pixels are counted."""
        return self.image, self.mask, self.choices.channel, self.choices.per_frame

    def command(self, reading_flags: Sequence[str], content: str, foreground: Sequence[str]) -> str:
        """It writes the labels, and the ``content`` too."""
        path, contents = self.image.path, dict.fromkeys(["labels", "labels" if content == "image" else content])
        words, outputs = ["batch", str(path.parent) if path else "FOLDER"], [f"--{one}" for one in contents]
        if path and path.is_dir() and not is_store(path):  # a batch would take its slices for separate images
            words, outputs = ["segment", str(path)], [f"--{one}=outputs/{path.name}_{one}.tif" for one in contents]
        words = ["otsu-cbo", *words, *self.choices.flags(), *reading_flags]
        if self.mask is not None:
            words.append(f"--mask={self.mask.path}" if self.mask.is_saved else f"--mask={self.mask.name}.tif")
        words += outputs + [f"--foreground={','.join(foreground)}"] * bool(foreground)
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
