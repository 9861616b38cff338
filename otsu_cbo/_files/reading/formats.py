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
GZIP = b"\x1f\x8b"

_CONVERT = "which otsu-cbo does not read; export it as PNG or TIFF"
RAW_REFUSAL = f"is a camera RAW file, {_CONVERT} with a RAW developer"
_RAW_SUFFIXES = ".arw .cr2 .cr3 .dng .nef .orf .raf .rw2"


@dataclass(frozen=True)
class Format:
    """``signature`` matches the first bytes. ``reader`` is a module beside this one, imported on use, whose ``read``
    takes a `ReadRequest`; it needs the package's ``extra``. A format without one gets ``refusal``. A batch takes files
    with its ``suffixes`` from a folder, and those with its ``shared_suffixes`` if they begin as they should.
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


DICOM = Format(
    "DICOM",
    rb".{128}DICM|\x08\0[\0\x01\x05\x08\x16]\0(?:[CU][SLI].\0|.\0\0\0)|\x02\0[\0\x01]\0(?:UL|OB)",
    ".dcm .dicom .ima",
    "dicom.image",
    extra="medical",
    has_series=True,
)
NIFTI = Format(
    "NIfTI",
    rb"(?:\x5c\x01|\x1c\x02)\0\0|\0\0(?:\x01\x5c|\x02\x1c)",
    ".nii .nii.gz",
    "nifti",
    extra="medical",
    shared_suffixes=".hdr .hdr.gz",
    gzipped=True,
)
MRC = Format(
    "MRC",
    rb".{208}MAP[ \0]",
    ".mrc .mrcs .mrc.gz .ccp4",
    "mrc",
    extra="microscopy",
    shared_suffixes=".map .map.gz .rec .st .ali",
    gzipped=True,
)
# Folders, which have no signature.
STORE = Format("OME-Zarr", b"", reader="ome_zarr", extra="microscopy", has_series=True, takes_channel_axis=True)
SLICES = Format("slice", b"", takes_channel_axis=True)


# The first match wins, and some DICOM and RAW files begin as a TIFF does. A batch takes up some refused formats
# too, so that a folder of phone photos says why it gave no results.
FORMATS = (
    DICOM,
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
    Format("NRRD", rb"NRRD000", ".nrrd .nhdr", "nrrd", extra="medical"),
    Format(
        "MetaImage", rb"\s*(?:ObjectType|NDims|Comment|DimSize|BinaryData|Element\w+)\s*=", ".mha .mhd", "metaimage"
    ),
    NIFTI,
    Format("FITS", rb"SIMPLE  ="),
    Format(
        "HDF5", rb"\x89HDF\r\n", refusal=f"is an HDF5 file, {_CONVERT}, or pass its h5py data set to otsu_cbo.segment"
    ),
    Format("Leica LIF", rb"\x70\0\0\0.{4}\x2a"),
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
    Format("JPEG XL", rb"\0\0\0\x0cJXL |\xff\x0a"),
    Format("PDF", rb"%PDF"),
    Format("ZIP", rb"PK\x03\x04", refusal="is a ZIP or .npz archive, not an image; unpack it first"),
    Format("PNG", rb"\x89PNG", ".png .apng", "png", world_files=True),
    Format("JPEG", rb"\xff\xd8\xff", ".jpg .jpeg .jpe .jfif .mpo", "pillow_formats", world_files=True),
    Format(
        "TIFF",
        rb"II[*+]\0|MM\0[*+]",
        ".tif .tiff .btf .tf8 .gtif",
        "tiff.image",
        world_files=True,
        takes_channel_axis=True,
        has_series=True,
    ),
    Format("WebP", rb"RIFF.{4}WEBP", ".webp", "pillow_formats"),
    Format("GIF", rb"GIF8[79]a", ".gif", "pillow_formats", world_files=True),
    Format("BMP", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", ".bmp", "pillow_formats", world_files=True),
    Format("PBM", rb"P[14][\s#]", ".pbm", "pillow_formats"),
    Format("PNM", rb"P[2356][\s#]", ".pgm .ppm .pnm", "netpbm"),
    Format("NPY", rb"\x93NUMPY", ".npy", "npy", takes_channel_axis=True),
    MRC,
)
IMAGE_SUFFIXES = tuple(suffix for row in FORMATS for suffix in row.suffixes.split())
# Images all the same, which a batch counts as passed over.
_OTHER_SUFFIXES = (
    ".jxl .fits .fit .fts .h5 .hdf5 .ims .lif .lsm .oib .oir "
    ".vsi .svs .ndpi .scn .mrxs .dm3 .dm4 .stk .zvi .img .mnc .mgz .exr .hdr .pfm .psd .tga .pcx .xcf .pdf .npz "
    ".qptiff .bif .vms .ico .ras .sgi .dds .jxr .nc .vtk .vti .lof .ipl .spe .ser .emd"
)
OTHER_IMAGE_SUFFIXES = tuple(_OTHER_SUFFIXES.split())


_SHARED_SUFFIXES = {suffix: row for row in FORMATS for suffix in row.shared_suffixes.split()}
_DOUBLE_SUFFIX = re.compile(r"(?<=[^/])(?:\.(?:nii|hdr|img|mrc|map)\.gz|\.ome\.zarr)$", re.IGNORECASE)
_STORE_MARKS = ("zarr.json", ".zgroup", ".zarray")


def format_of(file: IO[bytes], path: Path) -> Format:
    """The format that can read this file, which is left at its start."""
    header, gzipped = _start_of(file)
    if not header and not gzipped:
        raise Refusal("is empty (0 bytes); copy or export it again")
    found = next((row for row in FORMATS if re.match(row.signature, header, re.DOTALL)), None)
    if found is None and path.name.lower().endswith((*MRC.suffixes.split(), ".rec", ".st")):
        found = MRC  # before the year 2000 it had no signature
    if found and not found.reader:
        raise Refusal(found.refusal or f"is in the {found.name} format, {_CONVERT}")
    if gzipped and not (found and found.gzipped):
        raise Refusal("is truncated, or a gzip archive of something other than NIfTI or MRC; unpack it first")
    if found:
        return found
    if path.suffix.lower() in (".raw", *_RAW_SUFFIXES.split()):
        raise Refusal(f"looks like a RAW file, {_CONVERT}; of a .mhd or .nhdr pair, give the header")
    raise Refusal("is not an image that otsu-cbo reads; give PNG, JPEG, TIFF, DICOM, NIfTI or another listed format")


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


def begins_as(path: Path, row: Format) -> bool:
    try:
        with open_input(path) as file:
            return bool(re.match(row.signature, _start_of(file)[0], re.DOTALL))
    except (InputError, OSError):
        return False


def is_image(path: Path) -> bool:
    """By its name where that tells, and otherwise by its first bytes."""
    if path.name.lower().endswith(IMAGE_SUFFIXES):
        return True
    row = _SHARED_SUFFIXES.get(split_suffix(path.name)[1].lower())
    return begins_as(path, row) if row else is_dicom(path)


def is_dicom(path: Path) -> bool:
    """Scanners give their files no suffix, or a name of numbers and dots."""
    suffix = path.suffix.lower()
    if suffix in DICOM.suffixes.split():
        return True
    possible = re.fullmatch(r"(\.([0-9]+|img))?", suffix) or re.search(r"[0-9]\.[0-9]+\.[0-9]+\.", path.name)
    return bool(possible) and path.name != "DICOMDIR" and begins_as(path, DICOM)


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
