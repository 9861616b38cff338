"""The table of formats: how each is recognised, and which module reads it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from .decoding import Refusal

HEADER_BYTES = 132

_CONVERT = "which otsu-cbo does not read; export it as PNG or TIFF"
RAW_REFUSAL = f"is a camera RAW file, {_CONVERT} with a RAW developer"
_RAW_SUFFIXES = ".arw .cr2 .cr3 .dng .nef .orf .raf .rw2"


@dataclass(frozen=True)
class Format:
    """``signature`` matches the first bytes. ``reader`` is a module beside this one, imported on use, whose ``read``
    takes a `ReadRequest`. A format without one gets ``refusal``. ``suffixes`` are what a batch takes from a folder.
    """

    name: str
    signature: bytes
    suffixes: str = ""
    reader: str = ""
    refusal: str = ""
    world_files: bool = False
    takes_channel_axis: bool = False


# The first match wins, and some DICOM and RAW files begin as a TIFF does. A batch takes up some refused formats
# too, so that a folder of phone photos says why it gave no results.
FORMATS = (
    Format("DICOM", rb".{128}DICM", ".dcm"),
    Format("AVIF", rb".{4}ftypavi[fs]", ".avif"),
    Format("HEIC (HEIF)", rb".{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)", ".heic .heif"),
    Format(
        "RAW",
        rb".{4}ftypcrx|II\*\0.{4}CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILM|II.{4}HEAPCCDR|FOVb|\0MRM",
        _RAW_SUFFIXES,
        refusal=RAW_REFUSAL,
    ),
    Format("JPEG 2000", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51"),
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
    ),
    Format("WebP", rb"RIFF.{4}WEBP", ".webp", "pillow_formats"),
    Format("GIF", rb"GIF8[79]a", ".gif", "pillow_formats", world_files=True),
    Format("BMP", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", ".bmp", "pillow_formats", world_files=True),
    Format("PBM", rb"P[14][\s#]", ".pbm", "pillow_formats"),
    Format("PNM", rb"P[2356][\s#]", ".pgm .ppm .pnm", "netpbm"),
    Format("NPY", rb"\x93NUMPY", ".npy", "npy", takes_channel_axis=True),
)
IMAGE_SUFFIXES = tuple(suffix for row in FORMATS for suffix in row.suffixes.split())
# Images all the same, which a batch counts as passed over.
_OTHER_SUFFIXES = (
    ".nii .nii.gz .nrrd .mha .mhd .czi .nd2 .mrc .jp2 .j2k .jxl .fits .fit .fts .h5 .hdf5 .ims .lif .lsm .oib .oir "
    ".vsi .svs .ndpi .scn .mrxs .dm3 .dm4 .stk .zvi .img .mnc .mgz .exr .hdr .pfm .psd .tga .pcx .xcf .pdf .npz"
)
OTHER_IMAGE_SUFFIXES = tuple(_OTHER_SUFFIXES.split())


def format_of(header: bytes, path: Path) -> Format:
    """The format that can read this file."""
    if not header:
        raise Refusal("is empty (0 bytes); copy or export it again")
    for row in FORMATS:
        if re.match(row.signature, header, re.DOTALL):
            if not row.reader:
                raise Refusal(row.refusal or f"is in the {row.name} format, {_CONVERT}")
            return row
    if path.suffix.lower() in (".raw", *_RAW_SUFFIXES.split()):
        raise Refusal(f"looks like a RAW file, {_CONVERT}")
    raise Refusal("is not an image that otsu-cbo reads; give a PNG, JPEG, TIFF, WebP, GIF, BMP, PGM, PPM or .npy file")


def split_suffix(name: str) -> tuple[str, str]:
    """A name without its suffix, and the suffix."""
    return os.path.splitext(name)  # noqa: PTH122 (a batch asks this of many names, and Path is slow)
