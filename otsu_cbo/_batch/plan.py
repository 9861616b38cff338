"""What a batch does with every image."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._calls.inputs import Reading, is_path
from .._calls.scoring import MethodScore
from .._calls.solving import CriterionLike, Goal
from .._files.reading import open_input
from .._pixels.grey import mask_flags
from .._thresholds.criteria import Tsallis, criterion_name
from .._thresholds.method import Method
from .._version import __version__

Pooled = Mapping[tuple[int | None, str, str], MethodScore]
"""The folder's own result for each channel, goal and method."""


@dataclass(frozen=True, eq=False)
class Plan:
    folder: Path
    out_dir: Path
    goals: tuple[Goal, ...]
    methods: tuple[Method, ...]
    runs: int
    criterion: CriterionLike
    reading: Reading
    per_channel: bool
    per_slice: bool
    save: str
    labels: bool
    thumbnail_side: int
    pooled: Pooled | None = None

    @property
    def featured(self) -> str:
        """The method whose image is saved and shown by default."""
        names = [method.name for method in self.methods]
        return next(name for name in ("cbo", "exact", "pso", "uniform") if name in names)

    def settings(self) -> dict[str, Any]:
        """Everything that bears on the results, as plain values."""
        reading = self.reading
        tsallis = Tsallis() if self.criterion == "tsallis" else self.criterion
        return {
            "levels": [goal.levels for goal in self.goals if goal.levels],
            "target_psnr": self.goals[0].target_psnr,
            "methods": [method.name for method in self.methods],
            "swarms": {method.name: dataclasses.asdict(method.settings) for method in self.methods if method.settings},
            "plain": self.methods[0].plain,
            "runs": self.runs,
            "seed": self.methods[0].seed,
            "criterion": criterion_name(self.criterion),
            "q": tsallis.q if isinstance(tsallis, Tsallis) else None,
            "pooled": self.pooled is not None,
            "mask": None if reading.mask is None else str(reading.mask) if is_path(reading.mask) else "array",
            **{name: getattr(reading, name) for name in ("channel_axis", "channel", "ignore_value", "data_range")},
            **{name: getattr(self, name) for name in ("per_channel", "per_slice", "save", "labels")},
        }

    def digest(self) -> str:
        """Changes whenever an image would have to be done again."""
        mask = self.reading.mask
        if is_path(mask):
            mask = file_digest(Path(mask))
        elif mask is not None:
            flags = mask_flags(np.ma.filled(np.asanyarray(mask), 0))
            mask = [flags.shape, hashlib.sha256(flags.tobytes()).hexdigest()]
        pooled = [score.best.thresholds.tolist() for score in (self.pooled or {}).values()]
        state = [__version__, self.settings() | {"mask": mask}, pooled]
        return hashlib.sha256(json.dumps(state, default=str).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with open_input(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[arg-type]
