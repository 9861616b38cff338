"""Masks at one bit a pixel: Group 4 TIFF, as archives and OCR programs want it, and PNG."""

from collections.abc import Iterator
from typing import IO

from PIL import Image, TiffImagePlugin

from .output_image import OutputImage
from .simple import dots_per_inch

_ACROSS, _DOWN, _UNIT = 282, 283, 296


def write_png(image: OutputImage, file: IO[bytes]) -> None:
    (plane,) = image.planes()
    Image.fromarray(plane != 0).save(file, "PNG", dpi=dots_per_inch(image))


def write_group_4(image: OutputImage, file: IO[bytes]) -> None:
    """One page at a time, each in one strip, which PDF programs can take over as it is."""
    pages = TiffImagePlugin.AppendingTiffWriter(file)
    for page, picture in _pictures(image):
        picture.save(pages, "TIFF", compression="group4", strip_size=1 << 31, tiffinfo=_tags(page))
        pages.newFrame()


def _pictures(image: OutputImage) -> Iterator[tuple[OutputImage, Image.Image]]:
    for page in image.pages() if image.pages else [image]:
        for plane in page.planes():
            yield page, Image.fromarray(plane != 0)


def _tags(page: OutputImage) -> TiffImagePlugin.ImageFileDirectory_v2:
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    if page.placement.resolution:
        tags.update(zip((_ACROSS, _DOWN, _UNIT), page.placement.resolution, strict=True))
    for code, kind, _, value, _ in page.placement.geo_tags:
        tags.tagtype[code] = kind
        tags[code] = value
    return tags
