"""Recognise a file by its first bytes."""

import re
from pathlib import Path

from .picture import Refusal

HEADER_BYTES = 132

_CONVERT = "which otsu-cbo does not read; export it as PNG or TIFF"
RAW_REFUSAL = f"is a camera RAW file, {_CONVERT} with a RAW developer"
_RAW_SUFFIXES = (".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".raf", ".rw2")

# Batch takes up the formats that are refused too, so that a folder of phone photos says why it gave no results.
IMAGE_SUFFIXES = frozenset(
    (
        *(".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".tif", ".tiff", ".btf", ".tf8", ".gtif"),
        *(".webp", ".gif", ".bmp", ".pbm", ".pgm", ".ppm", ".pnm", ".npy", ".heic", ".heif", ".avif", ".dcm"),
        *_RAW_SUFFIXES,
    )
)

# Before the readable ones, since some DICOM and RAW files begin as a TIFF does.
_REFUSED = {
    rb".{128}DICM": "is a DICOM file, which otsu-cbo does not read; pass pydicom's pixel_array, or export it as TIFF",
    rb".{4}ftypavi[fs]": f"is an AVIF file, {_CONVERT}",
    rb".{4}ftyp(hei[cxms]|hev[cxms]|m[is]f1)": f"is a HEIC (HEIF) file, {_CONVERT}",
    rb".{4}ftypcrx|II\*\0.{4}CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILM|II.{4}HEAPCCDR|FOVb|\0MRM": RAW_REFUSAL,
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": f"is a JPEG 2000 file, {_CONVERT}",
    rb"\0\0\0\x0cJXL |\xff\x0a": f"is a JPEG XL file, {_CONVERT}",
    rb"%PDF": f"is a PDF file, {_CONVERT}",
    rb"PK\x03\x04": "is a ZIP or .npz archive, not an image; unpack it first",
}
_READ = {
    rb"\x89PNG": "PNG",
    rb"\xff\xd8\xff": "JPEG",
    rb"II[*+]\0|MM\0[*+]": "TIFF",
    rb"RIFF.{4}WEBP": "WebP",
    rb"GIF8[79]a": "GIF",
    rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0": "BMP",
    rb"P[14][\s#]": "PBM",
    rb"P[2356][\s#]": "PNM",
    rb"\x93NUMPY": "NPY",
}


def format_of(header: bytes, path: Path) -> str:
    if not header:
        raise Refusal("is empty (0 bytes); copy or export it again")
    for signature, reason in _REFUSED.items():
        if re.match(signature, header, re.DOTALL):
            raise Refusal(reason)
    for signature, name in _READ.items():
        if re.match(signature, header, re.DOTALL):
            return name
    if path.suffix.lower() in (".raw", *_RAW_SUFFIXES):
        raise Refusal(f"looks like a RAW file, {_CONVERT}")
    raise Refusal("is not an image that otsu-cbo reads; give a PNG, JPEG, TIFF, WebP, GIF, BMP, PGM, PPM or .npy file")
