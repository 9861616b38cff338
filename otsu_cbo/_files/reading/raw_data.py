"""Values that lie one after another, perhaps compressed, in the file of their header or in others that it names."""

import bz2
import gzip
import io
import math
import re
import shutil
import tempfile
import threading
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._errors import InputError
from ..._pixels.lazy_array import LazyArray
from ..._types import Array
from ..local import open_input
from .decoding import ReadRequest, Refusal, check_volume, decoding
from .formats import GZIP

AT_THE_END = -1
_PIECE_BYTES = 1 << 20
_IN_MEMORY_BYTES = 64 << 20
_BEST_DEFLATE_RATIO = 1040
_MOST_DATA_FILES = 100_000


@dataclass(frozen=True)
class DataFile:
    """``start`` is where the data begins in the file, and ``skip`` how much of it to pass over once it is unpacked.

    ``packing`` is none, ``"gzip"``, ``"bzip2"``, ``"zlib"`` or ``"text"``.
    """

    path: Path
    start: int = 0
    skip: int = 0
    packing: str = ""


def packing_of(file: IO[bytes]) -> str:
    gzipped = file.read(len(GZIP)) == GZIP
    file.seek(0)
    return "gzip" * gzipped


def unpacked(file: IO[bytes], packing: str) -> Any:
    """A reader that goes on from the file's position, and unpacks no more than it is asked for."""
    if packing in ("zlib", "deflate"):  # the latter has no header
        return io.BufferedReader(_Inflater(file, zlib.MAX_WBITS | 32 if packing == "zlib" else -zlib.MAX_WBITS))
    return gzip.GzipFile(fileobj=file) if packing == "gzip" else bz2.BZ2File(file) if packing == "bzip2" else file


class _Inflater(io.RawIOBase):
    def __init__(self, file: IO[bytes], window_bits: int) -> None:
        self._file, self._state = file, zlib.decompressobj(window_bits)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data and not self._state.eof:
            packed = self._state.unconsumed_tail or self._file.read(1 << 16)
            if not (data := self._state.decompress(packed, len(buffer))) and not packed:
                raise ValueError("it ends before its compressed data does")
        buffer[: len(data)] = data
        return len(data)


def detached_files(header: Path, entry: str, listed: Sequence[str], count_at_most: int) -> list[Path]:
    """The files that a header names: one, a LIST on the lines that follow, or a pattern with a range of numbers."""
    names = [entry]
    if re.fullmatch(r"LIST(\s+\d+D?)?", entry, re.IGNORECASE):
        names = [name for line in listed if (name := line.strip())]
    elif pattern := re.fullmatch(r"([^%]*%0?\d?d[^%]*?)((?:\s+-?\d+){2,4})", entry):
        first, last, step = (*map(int, pattern[2].split()), 1)[:3]
        numbers = range(first, last + (1 if step > 0 else -1), step)
        names = [pattern[1] % number for number in numbers[: min(count_at_most, _MOST_DATA_FILES) + 1]]
    for name in names:
        if re.match(r"[A-Za-z][\w+.-]+:|[\\/]{2}", name):
            raise Refusal("names a data file on a network, and only local files are read; put it beside the header")
    return [header.parent / name for name in names]


def raw_volume(
    request: ReadRequest, data: Sequence[DataFile], shape: Sequence[int], axes: str, dtype: np.dtype[Any]
) -> LazyArray:
    """In C order. Each file holds an equal share. What is packed or spread is first gathered in a temporary file."""
    check_volume(shape, axes, request.options.max_pixels)
    if not data or math.prod(shape) % len(data):
        raise ValueError(f"its {len(data)} data files do not fit its size")
    size = math.prod(shape) * dtype.itemsize
    if len(data) == 1 and not data[0].packing:
        file = request.cleanup.enter_context(_opened(data[0].path))
        offset = _raw_offset(file, data[0], size)
    else:
        file, offset = _gathered(request, data, size, dtype), 0
    within = 3 if axes[-1] in "CS" else 2
    leading, plane, lock = tuple(shape[:-within]), tuple(shape[-within:]), threading.Lock()

    def read_rows(number: int, rows: slice) -> Array:
        block = np.empty((rows.stop - rows.start, *plane[1:]), dtype)
        with decoding(request.path, request.kind), lock:
            file.seek(offset + (number * plane[0] + rows.start) * math.prod(plane[1:]) * dtype.itemsize)
            if file.readinto(block.reshape(-1).view(np.uint8)) < block.nbytes:  # type: ignore[attr-defined]
                raise ValueError("it ends before its last plane")
        return block

    return LazyArray.of_planes(leading, plane, dtype, read_rows, row_step=1)


def _opened(path: Path) -> IO[bytes]:
    try:
        return open_input(path)
    except InputError as error:
        raise Refusal(f"lacks its data: {error}") from None


def _raw_offset(file: IO[bytes], data: DataFile, size: int) -> int:
    end = file.seek(0, 2)
    offset = max(end - size, data.start) if data.skip == AT_THE_END else data.start + data.skip
    if offset < 0 or end - offset < size:
        raise ValueError(f"{data.path.name} holds {max(end - offset, 0):,} of {size:,} bytes")
    return offset


def _gathered(request: ReadRequest, data: Sequence[DataFile], size: int, dtype: np.dtype[Any]) -> Any:
    share = size // len(data)
    for one in data:
        with _opened(one.path) as file:
            stored = file.seek(0, 2) - one.start
        ratio = {"gzip": _BEST_DEFLATE_RATIO, "zlib": _BEST_DEFLATE_RATIO, "text": dtype.itemsize, "": 1}
        if share > stored * ratio.get(one.packing, math.inf):
            raise ValueError(f"{one.path.name} is too short for the {share:,} bytes that it declares")
    if size > _IN_MEMORY_BYTES and size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise Refusal(f"unpacks to {size / 1e6:,.0f} MB, more than {tempfile.gettempdir()} has free; set TMPDIR")
    out: Any = request.cleanup.enter_context(tempfile.TemporaryFile() if size > _IN_MEMORY_BYTES else io.BytesIO())  # noqa: SIM115
    for one in data:
        with _opened(one.path) as file:
            _copy(file, one, share, dtype, out)
    return out


def _copy(file: IO[bytes], data: DataFile, size: int, dtype: np.dtype[Any], out: IO[bytes]) -> None:
    file.seek(data.start if data.packing else _raw_offset(file, data, size))
    if data.packing == "text":
        words = file.read()[max(data.skip, 0) :].replace(b",", b" ").split()
        file = io.BytesIO(np.array(words[: size // dtype.itemsize], "S").astype(dtype).tobytes())
    stream, skip = unpacked(file, data.packing), data.skip if data.packing not in ("", "text") else 0
    if skip < 0:
        raise Refusal("counts its compressed data from the end, which otsu-cbo cannot; save it again without a skip")
    for length, target in ((skip, None), (size, out)):
        for start in range(0, length, _PIECE_BYTES):
            if len(piece := stream.read(wanted := min(_PIECE_BYTES, length - start))) < wanted:
                raise ValueError(f"{data.path.name} holds less than the {size:,} bytes that it declares")
            if target is not None:
                target.write(piece)
    stream.read(1)  # at the end of the stream its checksum is tested
