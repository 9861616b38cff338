"""Which truth belongs to which example."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._batch.discovery import find_images
from .._batch.partners import PartnerFolder
from .._errors import InputError
from .._files.reading.formats import is_store
from .._files.writing.saving import identity
from .._pipeline.opening import ImageLike, is_path


def paired(images: Any, truths: Any) -> tuple[list[ImageLike], list[ImageLike]]:
    """In the order given, or by their names if the truths are a folder."""
    images, truths = _listed(images), _listed(truths)
    if not images:
        raise InputError("there are no images; give at least one example, and better three")
    if len(truths) == 1 and _is_plain_folder(truths[0]) and all(map(is_path, images)):
        return _by_name(list(map(Path, images)), PartnerFolder(Path(truths[0]), "truth"))
    if len(images) != len(truths) or any(truth is None for truth in truths):
        given = sum(truth is not None for truth in truths)
        raise InputError(
            f"there are {len(images)} images and {given} truths; give one truth for each image, or a folder of them"
        )
    return images, truths


def _listed(given: Any) -> list[Any]:
    """An array is one image, however many axes it has."""
    is_one = given is None or is_path(given) or hasattr(given, "shape") or not hasattr(given, "__iter__")
    return [given] if is_one else list(given)


def _is_plain_folder(source: Any) -> bool:
    return is_path(source) and Path(source).is_dir() and not is_store(Path(source))


def _by_name(sources: Sequence[Path], folder: PartnerFolder) -> tuple[list[ImageLike], list[ImageLike]]:
    """Of a folder of images, those that have a truth are the examples."""
    listing = find_images(list(sources), False, None, [])
    truths = {identity(path) for name in listing.images for path in folder.candidates(name, listing)}
    named = {identity(source) for source in sources}
    names = [
        name
        for name in listing.images
        if identity(listing.path(name)) not in truths
        and (identity(listing.path(name)) in named or folder.candidates(name, listing))
    ]
    if not names:
        raise InputError(f"no image has a truth in {folder.folder}; name each as its image, or as NAME_mask")
    pairs = []
    for name in names:
        try:
            pairs.append((listing.path(name), folder.partner(name, listing)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return [image for image, _ in pairs], [truth for _, truth in pairs]
