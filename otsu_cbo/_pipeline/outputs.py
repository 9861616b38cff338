"""The files that one image gives: named, checked, and saved together or not at all."""

from collections.abc import Iterable
from pathlib import Path

from .._files.source import SourceImage
from .._files.writing.formats import default_suffix, encoder
from .._files.writing.saving import Writer, check_targets, save_all
from .contents import IMAGE, OutputContent
from .rendering import Parts, render


def output_stem(stem: str, method: str, target: str, content: OutputContent = IMAGE) -> str:
    return f"{stem}_{method}_{target}{content.ending}"


class OutputFiles:
    """``losses`` says, for each image added, what its format cannot keep."""

    def __init__(self, image: SourceImage, other_inputs: Iterable[Path] = ()) -> None:
        self._image = image
        self._inputs = [*image.files, *other_inputs]
        self._writers: dict[Path, Writer] = {}
        self.losses: dict[Path, tuple[str, ...]] = {}

    @property
    def paths(self) -> list[Path]:
        return list(self._writers)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(note for notes in self.losses.values() for note in notes))

    def add_image(
        self,
        parts: Parts,
        content: OutputContent,
        path: Path,
        foreground: tuple[int, ...] | None = None,
        choose_suffix: bool = False,
    ) -> Path:
        """With ``choose_suffix``, the name gets that of the simplest format that loses nothing."""
        output = render(self._image, parts, content, foreground)
        if choose_suffix:
            path = path.with_name(path.name + default_suffix(output))
        writer, self.losses[path] = encoder(output, path)
        self.add(path, writer)
        return path

    def add(self, path: Path, writer: Writer) -> None:
        if path in self._writers:
            check_targets([path, path], ())
        self._writers[path] = writer

    def save(self, other_inputs: Iterable[Path] = ()) -> list[Path]:
        """Returns the files that were replaced."""
        return save_all(self._writers, [*self._inputs, *other_inputs])
