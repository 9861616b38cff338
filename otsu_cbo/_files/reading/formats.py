"""The table of formats: how each is recognised, and which module reads it."""

import os
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..._errors import InputError
from ..local import open_input, visible_files
from .decoding import Refusal

_HEADER_BYTES = 352
GZIP = b"\x1f\x8b\x08"

_CONVERT = "which otsu-cbo does not read; export it as PNG or TIFF"
RAW_REFUSAL = f"is a camera RAW file, {_CONVERT} with a RAW developer"
_RAW_SUFFIXES = ".arw .cr2 .cr3 .dng .nef .orf .raf .rw2"


@dataclass(frozen=True)
class Format:
    """``signature`` matches the first bytes. So does ``weak_signature``, which other files may do by chance.

    ``reader`` is a module beside this one, imported on use, whose ``read`` takes a `ReadRequest`; it needs the
    package's ``extra``. A format without one gets ``refusal``. A batch takes files with its ``suffixes`` from a folder,
    those with its ``shared_suffixes`` if they begin as they should, and any other that has its signature.
    """

    name: str
    signature: bytes
    suffixes: str = ""
    reader: str = ""
    refusal: str = ""
    world_files: bool = False
    takes_channel_axis: bool = False
    extra: str = ""
    shared_suffixes: str = ""
    has_series: bool = False
    gzipped: bool = False
    weak_signature: bytes = b""
    has_levels: bool = False


DICOM = Format(
    "DICOM",
    rb".{128}DICM(?:[\0\x02\x08]\0|.?\Z)",
    ".dcm .dicom .ima",
    "dicom.image",
    extra="medical",
    has_series=True,
    weak_signature=rb"\x08\0[\0\x01\x05\x08\x16]\0(?:[CU][SLI].\0|.\0\0\0)|\x02\0[\0\x01]\0(?:UL|OB)",
)
# The length of the header, and then the mark of version 1 or 2. Analyze has only the length.
NIFTI = Format(
    "NIfTI",
    rb"(?:\x5c\x01\0\0|\0\0\x01\x5c).{340}n[+i]1\0|(?:\x1c\x02\0\0|\0\0\x02\x1c)n[+i]2\0",
    ".nii .nii.gz",
    "nifti",
    extra="medical",
    shared_suffixes=".hdr .hdr.gz",
    gzipped=True,
    weak_signature=rb"\x5c\x01\0\0|\0\0\x01\x5c",
)
# It begins with three sizes, which may spell any short signature, and the mode.
MRC = Format(
    "MRC",
    rb".{12}(?:.\0\0\0|\0\0\0.).{192}MAP[ \0]",
    ".mrc .mrcs .mrc.gz .ccp4",
    "mrc",
    extra="microscopy",
    shared_suffixes=".map .map.gz .rec .st .ali",
    gzipped=True,
)
# Folders, which have no signature.
STORE = Format(
    "OME-Zarr", b"", reader="ome_zarr", extra="microscopy", has_series=True, takes_channel_axis=True, has_levels=True
)
SLICES = Format("slice", b"", takes_channel_axis=True, has_levels=True)


# The first match wins, and weak signatures are tried after all the others. Some DICOM and RAW files begin as a TIFF
# does. A batch takes up some refused formats too, so that a folder of phone photos says why it gave no results.
FORMATS = (
    Format("PNG", rb"\x89PNG", ".png .apng", "png", world_files=True),
    Format("NPY", rb"\x93NUMPY", ".npy", "npy", takes_channel_axis=True),
    Format("NRRD", rb"NRRD000", ".nrrd .nhdr", "nrrd", extra="medical"),
    NIFTI,
    DICOM,
    MRC,
    Format("AVIF", rb".{4}ftyp(?:m[is]f1.{4}(?:.{4}){0,4})?avi[fs]", ".avif", "avif"),
    Format(
        "HEIC (HEIF)",
        rb".{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)",
        ".heic .heif .hif",
        "heic",
        extra="heic",
        has_series=True,
    ),
    Format("ND2", rb"\xda\xce\xbe\x0a", ".nd2", "nd2", extra="microscopy", has_series=True),
    Format("CZI", rb"ZISRAWFILE", ".czi", "czi", extra="microscopy", has_series=True),
    Format(
        "MetaImage",
        b"",
        ".mha .mhd",
        "metaimage",
        weak_signature=rb"\s*(?:ObjectType|NDims|Comment|DimSize|BinaryData|Element\w+)\s*=",
    ),
    Format("FITS", rb"SIMPLE  ="),
    Format(
        "HDF5", rb"\x89HDF\r\n", refusal=f"is an HDF5 file, {_CONVERT}, or pass its h5py data set to otsu_cbo.segment"
    ),
    Format("Leica LIF", b"", weak_signature=rb"\x70\0\0\0.{4}\x2a"),
    Format(
        "RAW",
        rb".{4}ftypcrx|II\*\0.{4}CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILM|II.{4}HEAPCCDR|FOVb|\0MRM",
        _RAW_SUFFIXES,
        refusal=RAW_REFUSAL,
    ),
    Format(
        "JPEG 2000",
        rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
        ".jp2 .j2k .j2c .jpc .jpf .jpx .jph",
        "jpeg2000",
        world_files=True,
    ),
    Format("JPEG XL", rb"\0\0\0\x0cJXL ", weak_signature=rb"\xff\x0a"),
    Format("PDF", rb"%PDF"),
    Format("ZIP", rb"PK\x03\x04", refusal="is a ZIP or .npz archive, not an image; unpack it first"),
    Format("JPEG", rb"\xff\xd8\xff", ".jpg .jpeg .jpe .jfif .mpo", "pillow_formats", world_files=True),
    Format(
        "TIFF",
        rb"II[*+]\0|MM\0[*+]",
        ".tif .tiff .btf .tf8 .tf2 .gtif .ptif .svs .ndpi .scn .bif .qptiff .lsm .stk",
        "tiff.image",
        world_files=True,
        takes_channel_axis=True,
        has_series=True,
        has_levels=True,
    ),
    Format("WebP", rb"RIFF.{4}WEBP", ".webp", "pillow_formats"),
    Format("GIF", rb"GIF8[79]a", ".gif", "pillow_formats", world_files=True),
    Format("BMP", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", ".bmp", "pillow_formats", world_files=True),
    Format("PBM", b"", ".pbm", "pillow_formats", weak_signature=rb"P[14][\s#]"),
    Format("PNM", b"", ".pgm .ppm .pnm", "netpbm", weak_signature=rb"P[2356][\s#]"),
)
IMAGE_SUFFIXES = tuple(suffix for row in FORMATS for suffix in row.suffixes.split())
# Images all the same, which a batch counts as passed over.
_OTHER_SUFFIXES = (
    ".jxl .fits .fit .fts .h5 .hdf5 .ims .lif .oib .oir "
    ".vsi .mrxs .dm3 .dm4 .zvi .img .mnc .mgz .mgh .raw .exr .hdr .pfm .psd .tga .pcx .xcf .pdf .npz "
    ".vms .ico .ras .sgi .dds .jxr .nc .vtk .vti .lof .ipl .spe .ser .emd"
)
OTHER_IMAGE_SUFFIXES = tuple(_OTHER_SUFFIXES.split())
# Copies, downloads, and the overviews, masks and thumbnails that lie beside an image, whatever they hold.
_SIDE_SUFFIXES = (".bak", ".orig", ".tmp", ".part", ".crdownload", "~", ".ovr", ".msk", ".thm")
_NAMED_SUFFIXES = {".mgz": "FreeSurfer MGZ", ".mgh": "FreeSurfer MGH", ".mnc": "MINC", ".mrxs": "MIRAX"}
_NAMED_SUFFIXES |= dict.fromkeys((".dm3", ".dm4"), "Gatan DigitalMicrograph")
_HEADERLESS_SUFFIXES = (".raw", ".bin", ".dat", ".vol", ".img")
_HEADERLESS = (
    "has no header that otsu-cbo knows; if it holds bare voxels, give a text file {stem}.mhd beside it, with your "
    "sizes and type in these lines: NDims = 3 | DimSize = COLUMNS ROWS SLICES | ElementType = MET_USHORT | "
    "ElementDataFile = {name}; if a .mhd or .nhdr header exists, give that; export a camera's RAW file as TIFF"
)


_SHARED_SUFFIXES = {suffix: row for row in FORMATS for suffix in row.shared_suffixes.split()}
_DOUBLE_SUFFIX = re.compile(r"(?<=[^/])(?:\.(?:nii|hdr|img|mrc|map)\.gz|\.ome\.zarr)$", re.IGNORECASE)
_STORE_MARKS = ("zarr.json", ".zgroup", ".zarray")


def format_of(file: IO[bytes], path: Path) -> Format:
    """The format that can read this file, which is left at its start."""
    header, gzipped = _start_of(file)
    if not header and not gzipped:
        raise Refusal("is empty (0 bytes); copy or export it again")
    name = path.name.lower()
    found = _by_signature(header)
    if found is None and name.endswith((*MRC.suffixes.split(), ".rec", ".st")) and _has_axes_of_mrc(header):
        found = MRC  # before the year 2000 it had no signature
    if found is None and not name.endswith(tuple(_NAMED_SUFFIXES)):
        found = next((row for row in FORMATS if _matches(row.weak_signature, header)), None)
    if found is None:
        raise Refusal(_why_unknown(path, is_cut=gzipped and len(header) < _HEADER_BYTES, gzipped=gzipped))
    if not found.reader:
        raise Refusal(found.refusal or f"is in the {found.name} format, {_CONVERT}")
    if gzipped and not found.gzipped:
        raise Refusal(f"is a gzip archive of a {found.name} file; unpack it first")
    return found


def _matches(signature: bytes, header: bytes) -> bool:
    return bool(signature and re.match(signature, header, re.DOTALL))


def _by_signature(header: bytes) -> Format | None:
    return next((row for row in FORMATS if _matches(row.signature, header)), None)


def _has_axes_of_mrc(header: bytes) -> bool:
    """The numbers of the three axes, in either byte order, or zeros. A cut header is for the reader to refuse."""
    return len(header) < _HEADER_BYTES or max(header[64:76]) <= 3


def _why_unknown(path: Path, is_cut: bool, gzipped: bool) -> str:
    suffix = path.suffix.lower()
    if suffix in _NAMED_SUFFIXES:
        return f"is in the {_NAMED_SUFFIXES[suffix]} format, which otsu-cbo does not read; export it as NIfTI or TIFF"
    if gzipped:
        cause = "is truncated, or a gzip archive" if is_cut else "is a gzip archive"
        return f"{cause} of something other than NIfTI or MRC; unpack it first"
    if suffix in _HEADERLESS_SUFFIXES:
        return _HEADERLESS.format(stem=path.stem, name=path.name)
    if suffix in _RAW_SUFFIXES.split():
        return f"looks like a RAW file, {_CONVERT}"
    return "is not an image that otsu-cbo reads; give PNG, JPEG, TIFF, DICOM, NIfTI or another listed format"


def _start_of(file: IO[bytes]) -> tuple[bytes, bool]:
    """The first bytes, unpacked, and whether they were packed."""
    start = file.read(_HEADER_BYTES)
    if gzipped := start.startswith(GZIP) and start[128:132] != b"DICM":
        try:
            start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start + file.read(4096), _HEADER_BYTES)
        except zlib.error:
            start = b""
    file.seek(0)
    return start, gzipped


def _header_of(path: Path) -> bytes:
    try:
        with open_input(path) as file:
            return _start_of(file)[0]
    except (InputError, OSError):
        return b""


def begins_as(path: Path, row: Format) -> bool:
    header = _header_of(path)
    found = _by_signature(header)
    return found is row or (found is None and _matches(row.weak_signature, header))


def is_image(path: Path) -> bool:
    """By its name where that tells, and otherwise by its first bytes."""
    name = path.name.lower()
    if name.endswith(IMAGE_SUFFIXES) or is_dicom(path):
        return True
    if name.endswith(_SIDE_SUFFIXES) or header_beside(path):
        return False
    suffix = split_suffix(name)[1]
    if suffix in _SHARED_SUFFIXES:
        return begins_as(path, _SHARED_SUFFIXES[suffix])
    found = _by_signature(_header_of(path))
    return bool(found and found.reader and found is not DICOM)


def is_dicom(path: Path) -> bool:
    """Scanners give their files no suffix, a name of numbers and dots, or any suffix of their own."""
    name, suffix = path.name.lower(), path.suffix.lower()
    if suffix in DICOM.suffixes.split():
        return True
    if name == "dicomdir" or name.endswith((*IMAGE_SUFFIXES, *_SIDE_SUFFIXES)):
        return False
    if re.fullmatch(r"(\.([0-9]+|img))?", suffix) or re.search(r"[0-9]\.[0-9]+\.[0-9]+\.", name):
        return begins_as(path, DICOM)
    return _by_signature(_header_of(path)) is DICOM


def is_store(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in _STORE_MARKS)  # noqa: PTH113 (Path may raise)


def format_of_folder(folder: Path) -> Format:
    if is_store(folder):
        return STORE
    return DICOM if (folder / "DICOMDIR").exists() or any(map(is_dicom, visible_files(folder))) else SLICES


def header_beside(path: Path) -> Path | None:
    """The .hdr file that describes a .img file."""
    stem, suffix = split_suffix(path.name)
    if not suffix.lower().startswith(".img"):
        return None
    headers = (path.with_name(stem + ending) for ending in (".hdr", ".HDR", ".hdr.gz"))
    return next((header for header in headers if begins_as(header, NIFTI)), None)


def split_suffix(name: str) -> tuple[str, str]:
    """A name without its suffix, and the suffix, which may be a double one such as .nii.gz."""
    if double := _DOUBLE_SUFFIX.search(name):
        return name[: double.start()], double[0]
    return os.path.splitext(name)  # noqa: PTH122 (a batch asks this of many names, and Path is slow)


def stem_of(path: Path) -> str:
    """What outputs are named after. A dot in a folder's name begins no suffix, unless that is a store's."""
    if not path.is_dir():
        return split_suffix(path.name)[0]
    return re.sub(r"(?i)(\.ome)?\.zarr$", "", os.path.basename(os.path.abspath(path))) or "image"  # noqa: PTH100, PTH119
