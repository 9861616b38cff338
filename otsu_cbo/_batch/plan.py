"""What a batch does with every image."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._files.local import open_input
from .._files.reading.formats import is_store
from .._pipeline.contents import FURTHER_CONTENTS, OBJECTS, OutputContent, Style
from .._pipeline.opening import ReadOptions, is_path
from .._pipeline.options import ObjectRule, Options
from .._pipeline.parts import WHOLE
from .._thresholds.criteria import entropic_index, traits_of
from .._thresholds.method import featured
from .._thresholds.optimisers import Optimiser
from .._version import __version__
from ..optimize import CBO, PSO

_READING = [
    field.name
    for field in dataclasses.fields(ReadOptions)
    if field.name not in ("max_pixels", "workers", "mixed_bands")
]


@dataclass(frozen=True, eq=False)
class Plan:
    """``save`` says whose images are written, ``contents`` which of them, and any ``suffix`` in which format."""

    folder: Path
    out_dir: Path
    options: Options
    pooled: bool
    save: str
    contents: tuple[OutputContent, ...]
    thumbnail_side: int
    suffix: str
    style: Style

    @property
    def featured(self) -> str:
        """The method whose image is saved and shown by default."""
        return featured([method.name for method in self.options.methods])

    def settings(self) -> dict[str, Any]:
        """Everything that bears on the results, as plain values."""
        options, first = self.options, self.options.targets[0]
        traits = traits_of(options.criterion)
        written = [content.name for content in self.contents]
        searches = {method.name: method.settings for method in options.methods}
        return {
            "levels": [target.levels or target.label for target in options.targets if target.psnr is None],
            "target_psnr": first.psnr,
            "thresholds": first.given and [one.thresholds.tolist() for one in first.given.sets.values()],
            "methods": [method.name for method in options.methods],
            "swarms": {name: dataclasses.asdict(own) for name, own in searches.items() if isinstance(own, CBO | PSO)},
            "optimisers": {
                name: {"budget": own.budget} for name, own in searches.items() if isinstance(own, Optimiser)
            },
            "plain": options.methods[-1].plain,
            "polish": options.methods[-1].polished,
            "runs": options.runs,
            "seed": options.methods[0].seed,
            "criterion": traits.name,
            "q": entropic_index(options.criterion) if traits.takes_q else None,
            "pooled": self.pooled,
            **{name: getattr(options.reading, name) for name in _READING},
            "mask": _source_name(options.reading.mask),
            "data_range": options.data_range,
            **vars(options.split),
            "ssim": options.extras.ssim,
            "fsim": options.extras.fsim,
            "save": self.save,
            **{content.name: content.name in written for content in (*FURTHER_CONTENTS, OBJECTS)},
            "format": self.suffix or None,
            **vars(self.style),
            **vars(options.objects or ObjectRule()),
            "counts_objects": options.objects is not None,
            "foreground": options.foreground,
            "steps": self._steps(),
            "truth": _source_name(options.truth),
        }

    def _steps(self) -> dict[str, Any]:
        target = self.options.targets[0]
        part = next(iter(target.given.sets)) if target.given else WHOLE
        steps = self.options.steps_for(target, part)
        return {
            name: value for name, value in steps.values if name in steps.active() or (value is False and steps.flattens)
        }

    def digest(self) -> str:
        """Changes whenever an image would have to be done again. A folder of masks is each image's own matter."""
        contents = {"mask": _source_digest(self.options.reading.mask), "truth": _source_digest(self.options.truth)}
        pooled = [result.thresholds.tolist() for _, result in (self.options.pooled or {}).values()]
        given = self.options.targets[0].given
        state = [__version__, self.settings() | contents, pooled, given and [one.steps for one in given.sets.values()]]
        return hashlib.sha256(json.dumps(state, default=str).encode()).hexdigest()


def _source_name(source: Any) -> str | None:
    return None if source is None else str(source) if is_path(source) else "array"


def _source_digest(source: Any) -> object:
    if source is None or is_path(source):
        return source and (Path(source).is_file() or is_store(Path(source))) and files_digest([Path(source)])
    values = np.ma.filled(np.asanyarray(source), 0)
    return [values.shape, hashlib.sha256(values.tobytes()).hexdigest()]


def files_digest(paths: Iterable[Path]) -> str:
    """Of each file's content. A series or a store, which may be huge, counts by its files' names, sizes and times."""
    digest = hashlib.sha256()
    for path in paths:
        if path.is_dir():
            digest.update(repr(_stamps(path)).encode())
            continue
        with open_input(path) as file:
            digest.update(hashlib.file_digest(cast(Any, file), "sha256").digest())
    return digest.hexdigest()


def _stamps(folder: Path) -> list[tuple[str, int, int]]:
    whole = is_store(folder) or (folder / "DICOMDIR").exists()
    files = sorted(filter(Path.is_file, folder.rglob("*") if whole else folder.iterdir()))
    return [
        (path.relative_to(folder).as_posix(), (status := path.stat()).st_size, status.st_mtime_ns) for path in files
    ]
