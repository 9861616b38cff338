"""What a batch does with every image."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._files.reading.opening import open_input
from .._files.writing.output_image import Content
from .._pipeline.opening import is_path
from .._pipeline.options import Options
from .._pixels.grey import mask_flags
from .._thresholds.criteria import Tsallis, criterion_name
from .._version import __version__

_NO_BEARING = ("max_pixels", "workers")


@dataclass(frozen=True, eq=False)
class Plan:
    """``save`` says whose images are written, and ``contents`` which of them."""

    folder: Path
    out_dir: Path
    options: Options
    pooled: bool
    save: str
    contents: tuple[Content, ...]
    foreground: tuple[int, ...] | None
    thumbnail_side: int

    @property
    def featured(self) -> str:
        """The method whose image is saved and shown by default."""
        names = [method.name for method in self.options.methods]
        return next(name for name in ("given", "cbo", "exact", "pso", "uniform") if name in names)

    def settings(self) -> dict[str, Any]:
        """Everything that bears on the results, as plain values."""
        options, first = self.options, self.options.targets[0]
        tsallis = Tsallis() if options.criterion == "tsallis" else options.criterion
        mask = options.reading.mask
        return {
            "levels": [target.levels for target in options.targets if target.levels],
            "target_psnr": first.psnr,
            "thresholds": first.given and [thresholds.tolist() for thresholds in first.given.sets.values()],
            "methods": [method.name for method in options.methods],
            "swarms": {one.name: dataclasses.asdict(one.settings) for one in options.methods if one.settings},
            "plain": options.methods[-1].plain,
            "runs": options.runs,
            "seed": options.methods[0].seed,
            "criterion": criterion_name(options.criterion),
            "q": tsallis.q if isinstance(tsallis, Tsallis) else None,
            "pooled": self.pooled,
            **{name: value for name, value in vars(options.reading).items() if name not in _NO_BEARING},
            "mask": None if mask is None else str(mask) if is_path(mask) else "array",
            "data_range": options.data_range,
            **vars(options.split),
            "ssim": options.extras.ssim,
            "save": self.save,
            **{content: content in self.contents for content in ("labels", "binary", "overlay")},
            "foreground": self.foreground,
        }

    def digest(self) -> str:
        """Changes whenever an image would have to be done again. A folder of masks is each image's own matter."""
        mask = self.options.reading.mask
        if is_path(mask):
            mask = Path(mask).is_file() and files_digest([Path(mask)])
        elif mask is not None:
            flags = mask_flags(np.ma.filled(np.asanyarray(mask), 0))
            mask = [flags.shape, hashlib.sha256(flags.tobytes()).hexdigest()]
        pooled = [result.thresholds.tolist() for _, result in (self.options.pooled or {}).values()]
        state = [__version__, self.settings() | {"mask": mask}, pooled]
        return hashlib.sha256(json.dumps(state, default=str).encode()).hexdigest()


def files_digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with open_input(path) as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())  # type: ignore[arg-type]
    return digest.hexdigest()
