"""One pass over an image's counted pixels, wherever they lie."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import chain
from typing import Any, TypeVar

from .._types import Array
from .blocks import Index, block_indices, share_out
from .raster import Raster

T = TypeVar("T")

# Threads hand over the interpreter after each block, which costs as much as counting 100,000 bytes.
_BLOCK = 1 << 20


def fold(raster: Raster, summarise: Callable[[Iterable[Array]], T], merge: Callable[[T, T], T]) -> T:
    """Summarise runs of flat blocks of grey values, and merge the summaries. A run may be empty; a block never is."""
    if raster.distributed:
        from .distributed import fold_chunks

        return fold_chunks(raster, lambda chunk: fold(chunk, summarise, merge), merge)
    if raster.streamed:
        return reduce(merge, (fold(slab, summarise, merge) for _, slab in raster.slabs("Counting")))
    blocks = block_indices(raster.shape, _BLOCK)
    return reduce(merge, share_out(lambda run: summarise(_counted(raster, run)), blocks, raster.workers))


def fold_labelled(raster: Raster, labels: Any, summarise: Callable[[Array, Array], T], merge: Callable[[T, T], T]) -> T:
    """Summarise each block's grey values together with its labels, and merge the summaries."""

    def summary(slab: Raster) -> T:
        unmasked = replace(slab, mask=None)

        def work(run: Iterator[Index]) -> list[T]:
            summaries = (summarise(unmasked.grey(index)[0], slab.mask[index]) for index in run)
            first = next(summaries, None)  # there is none once another thread has failed
            return [] if first is None else [reduce(merge, summaries, first)]

        blocks = block_indices(slab.shape, _BLOCK) or [()]
        return reduce(merge, chain.from_iterable(share_out(work, blocks, slab.workers)))

    # The labels take the mask's place, where they are cut into the same slabs or chunks as the pixels.
    paired = replace(raster, mask=labels)
    if paired.distributed:
        from .distributed import fold_chunks

        return fold_chunks(paired, summary, merge)
    return reduce(merge, (summary(slab) for _, slab in paired.slabs("Measuring")))


def _counted(raster: Raster, indices: Iterator[Index]) -> Iterator[Array]:
    for index in indices:
        grey, valid = raster.grey(index)
        values = grey.ravel() if valid is None else grey[valid]
        if values.size:
            yield values
