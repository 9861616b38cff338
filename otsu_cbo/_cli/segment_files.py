"""The files that otsu-cbo segment writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from .._errors import OptionError
from .._files.reading.formats import stem_of
from .._files.writing.formats import check_suffix, format_for
from .._files.writing.saving import Writer
from .._files.writing.tables import write_csv
from .._pipeline.contents import CONTENTS, IMAGE, OBJECTS, Style
from .._pipeline.objects import OBJECT_COLUMNS, FoundObjects
from .._pipeline.outputs import output_stem
from .._pipeline.parts import Part
from .._pipeline.profile import profile_rows
from .._pipeline.rendering import object_numbers
from .._pipeline.run import Processed
from .._report.sheet import FIGURE_SUFFIXES, check_figure_name

Found = Mapping[Part, FoundObjects]


@dataclass(frozen=True)
class SegmentFiles:
    """``named`` has the images by their content. With ``default_image``, the segmented one is written even unnamed."""

    image: Path
    named: Mapping[str, Path]
    default_image: bool
    out_dir: Path | None
    style: Style
    objects: Path | None
    object_table: Path | None
    profile: Path | None
    plot: Path | None
    decimal_comma: bool

    @property
    def paths(self) -> list[Path]:
        return list(filter(None, (*self.named.values(), self.objects, self.object_table, self.profile, self.plot)))

    def check_names(self) -> None:
        self.style.check_applies([CONTENTS[name] for name in self.named])
        images = [(CONTENTS[name].styled(self.style), path) for name, path in self.named.items()]
        for content, path in [*images, (OBJECTS, self.objects)]:
            if path is not None and not path.is_dir():  # a folder gets a message of its own
                format_for(content, check_suffix(path))
        if self.plot is not None:
            check_figure_name(self.plot)
        _check_ending(self.object_table, (".csv",))
        _check_ending(self.profile, (".csv", *FIGURE_SUFFIXES))
        if IMAGE.name in self.named and self.out_dir is not None:
            raise OptionError("-o names the file, and --out-dir the folder for a default name; give only one of them")

    def add_to(self, done: Processed, found: Found) -> dict[str, Path | None]:
        """Returns each kind of file by its name in the JSON."""
        parts = {outcome.part: outcome.best for outcome in done.outcomes}
        written = {content.field: self.named.get(name) for name, content in CONTENTS.items()}
        if self.default_image and IMAGE.name not in self.named:
            written[IMAGE.field] = done.files.add_image(parts, IMAGE, self._default_name(done), choose_suffix=True)
        for name, path in self.named.items():
            done.files.add_image(parts, CONTENTS[name].styled(self.style), path)
        if self.objects:
            done.files.add_image(object_numbers(parts, found), OBJECTS, self.objects)
        if self.object_table:
            rows = (row for one in found.values() for row in one.rows)
            done.files.add(self.object_table, partial(write_csv, OBJECT_COLUMNS, rows, self.decimal_comma))
        if self.profile:
            done.files.add(self.profile, self._profile_writer(done, self.profile))
        if self.plot:
            done.files.add(self.plot, self._plot_writer(done, found, self.plot))
        others = {OBJECTS.field: self.objects, "object_table": self.object_table, "profile": self.profile}
        return written | {"plot": self.plot} | others

    def _default_name(self, done: Processed) -> Path:
        first = done.outcomes[0]
        asked = None if first.target.given else first.target.levels
        levels = asked or max(outcome.result.levels for outcome in done.outcomes)
        return (self.out_dir or Path("outputs")) / output_stem(stem_of(self.image), first.result.method, str(levels))

    def _profile_writer(self, done: Processed, path: Path) -> Writer:
        rows = profile_rows(done.image.raster, done.outcomes[0].best)
        if path.suffix.lower() == ".csv":
            return partial(write_csv, list(rows[0]), rows, self.decimal_comma)
        from .._report.figures import figure_writer, profile

        return figure_writer(profile(self.image.name, rows), path)

    def _plot_writer(self, done: Processed, found: Found, path: Path) -> Writer:
        from .._report.figures import figure_writer, overview

        views = [(str(one.part), one.preview.with_objects(found.get(one.part))) for one in done.outcomes if one.preview]
        return figure_writer(overview(self.image.name, views, with_psnr=not done.options.is_job), path)


def _check_ending(path: Path | None, suffixes: tuple[str, ...]) -> None:
    if path is not None and path.suffix.lower() not in suffixes:
        raise OptionError(f"cannot tell a format from the name {path}; end it in {' or '.join(suffixes)}")
