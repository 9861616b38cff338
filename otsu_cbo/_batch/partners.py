"""Each image's own mask or ground truth, in a folder of them."""

from collections import defaultdict
from pathlib import Path, PurePosixPath

from .._errors import InputError
from .._files.reading.formats import split_suffix
from .._files.writing.saving import identity
from .discovery import Listing, walk

_ENDINGS = ("", "_mask", "_masks", "_truth", "_gt", "_label", "_labels")


class PartnerFolder:
    """Finds ``a.tif``, or else ``a_mask.tif`` and the like, for ``a.png``: in the same sub-folder, or at the top."""

    def __init__(self, folder: Path, role: str) -> None:
        self.folder, self.role = folder, role
        self._by_stem: dict[str, list[str]] = defaultdict(list)
        self._listing = walk(folder, recursive=True)
        for name in self._listing.images:
            self._by_stem[self._listing.split_suffix(name)[0].casefold()].append(name)
        if not self._by_stem:
            raise InputError(f"the {role} folder {folder} holds no images; give one for each image, under its name")

    @property
    def files(self) -> list[Path]:
        return [self._listing.path(name) for names in self._by_stem.values() for name in names]

    def candidates(self, image: str, images: Listing) -> list[Path]:
        """The files that suit equally well. The folder may be the images' own, so an image is not its own partner."""
        (stem, suffix), path = images.split_suffix(image), images.path(image)
        for place in dict.fromkeys((stem, PurePosixPath(stem).name)):
            for ending in _ENDINGS:
                names = self._by_stem.get((place + ending).casefold(), ())
                names = [name for name in names if identity(self._listing.path(name)) != identity(path)]
                exact = [name for name in names if split_suffix(name)[0] == place + ending] or names
                if found := [name for name in exact if split_suffix(name)[1] == suffix] or exact:
                    return [self._listing.path(name) for name in found]
        return []

    def partner(self, image: str, images: Listing) -> Path:
        found, stem = self.candidates(image, images), PurePosixPath(images.split_suffix(image)[0]).name
        if len(found) > 1:
            names = " and ".join(file.name for file in found)
            raise InputError(f"the {self.role} folder has both {names} for it; remove one")
        if not found:
            raise InputError(f"the {self.role} folder has no file for it; add {stem}.png, in that or any other format")
        return found[0]
