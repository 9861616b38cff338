"""What a library result keeps of its input, so that it can be saved after the call has returned."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._files.source import Placement, SourceImage
from .._pixels.lazy_array import LazyArray
from .._pixels.raster import Raster
from .._pixels.statistics import measure_classes
from .contents import OutputContent
from .measuring import Labelled
from .opening import ReadOptions, open_image
from .options import Options
from .outputs import OutputFiles
from .parts import WHOLE, Part, piece_of
from .rendering import Parts

# Copying more than this would slow every call for the sake of the few that save an overlay.
_COPIED_BYTES = 8 << 20


@dataclass(frozen=True, eq=False)
class Original:
    """A small image is copied. A large array is referred to, and a large file is opened again with ``reopen``."""

    image: SourceImage
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    reopen: ReadOptions | None = None
    may_change: bool = False
    pages: tuple["Original", ...] = ()

    @classmethod
    def of(cls, image: SourceImage, options: Options, from_file: bool) -> "Original":
        if image.pages:
            pages = tuple(cls.of(replace(page, files=image.files), options, from_file=False) for page in image.pages)
            return replace(pages[0], pages=pages)
        samples = stored = image.raster.samples
        large = not isinstance(samples, np.ndarray) or samples.nbytes > _COPIED_BYTES
        reopen = None
        if not large:
            samples = samples.copy()
        elif from_file:
            samples = None
            reopen = replace(options.reading, mask=None, mask_value=None, invert_mask=False)
        raster = replace(image.raster, samples=samples, mask=None, hidden=None, progress=None)
        inputs = tuple(path.absolute() for path in (*image.files, *options.files))
        kept = SourceImage(raster, image.placement, inputs)
        return cls(kept, stored.shape, stored.dtype, reopen, may_change=large and not raster.distributed)

    def __getstate__(self) -> dict[str, Any]:
        """An open data set cannot be pickled."""
        if not isinstance(self.image.raster.samples, LazyArray):
            return vars(self)
        return vars(self) | {"image": replace(self.image, raster=replace(self.image.raster, samples=None))}

    @property
    def grey_shape(self) -> tuple[int, ...]:
        return self.shape[:-1] if self.image.raster.rule.bands else self.shape

    @property
    def blank(self) -> Raster:
        """The image without its pixels."""
        return replace(self.image.raster, samples=np.broadcast_to(np.zeros((), self.dtype), self.shape))

    def save(
        self, parts: Parts, path: Path, content: OutputContent, foreground: tuple[int, ...] | None, within: Part = WHOLE
    ) -> list[str]:
        """``within`` is the piece of the image that ``parts`` cover. Returns warnings about what the format loses."""
        if self.pages and within.slice is not None:
            page, within = self.of_part(within)
            return page.save(parts, path, content, foreground, within)
        if self.pages:
            files = OutputFiles(replace(self.image, pages=[page.image for page in self.pages]))
            files.add_image(parts, content, path, foreground)
            files.save()
            return files.warnings
        has_holes = any(one.result.pixels < math.prod(one.result.shape or ()) for one in parts.values())
        keeps_some_pixels = has_holes or self.image.raster.rule.alpha
        needs_pixels = content.shows_original or (content.grey_values and keeps_some_pixels)
        with self.opened(needs_pixels) as whole:
            raster = piece_of(whole, within)
            if needs_pixels:
                self.check_unchanged(raster, parts)
            files = OutputFiles(replace(self.image, raster=raster, placement=self._placement(within)))
            files.add_image(parts, content, path, foreground)
            files.save()
        return files.warnings

    def check_unchanged(self, raster: Raster, parts: Parts) -> None:
        for part, labelled in parts.items() if self.may_change else ():
            _check_unchanged(piece_of(raster, part), labelled)

    def of_part(self, part: Part) -> tuple["Original", Part]:
        """Where pages are unlike, each is an image of its own."""
        if self.pages and part.slice is not None:
            return self.pages[part.slice], part._replace(slice=None)
        return self, part

    def _placement(self, part: Part) -> Placement:
        placement, shape = self.image.placement, self.grey_shape
        axes = self.blank.geometry.axes_of(len(shape))
        if placement.world is None or part.slice is None or "Z" not in axes:
            return placement
        depth = np.unravel_index(part.slice, shape[:-2])[axes.index("Z")]
        return replace(placement, world=placement.world.at_slice(int(depth)), header={})

    @contextmanager
    def opened(self, needs_pixels: bool) -> Iterator[Raster]:
        samples = self.image.raster.samples
        with ExitStack() as cleanup:
            if not needs_pixels:
                samples = self.blank.samples
            elif self.reopen is not None:
                samples = cleanup.enter_context(open_image(self.image.files[0], self.reopen, True)).raster.samples
                if (samples.shape, samples.dtype) != (self.shape, self.dtype):
                    raise _changed()
            elif samples is None:
                raise InputError("this needs the original pixels, which a pickle leaves out; do it before pickling")
            yield replace(self.image.raster, samples=samples)


def _check_unchanged(raster: Raster, labelled: Labelled) -> None:
    result = labelled.result
    if result.value_range is None:
        return
    with np.errstate(all="ignore"):
        classes, spreads = measure_classes(raster, labelled.labels, result.levels + 1).summaries()
    slack = 1e-5 * max(map(abs, result.value_range))
    same_means = all(
        abs((now.mean or 0) - (then.mean or 0)) <= slack for now, then in zip(classes, result.classes, strict=True)
    )
    if not same_means or [now[:2] for now in spreads] != [then[:2] for then in result._spreads]:
        raise _changed()


def _changed() -> InputError:
    return InputError("this needs the original pixels, which have changed since; do it before you change them")
