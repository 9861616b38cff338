"""The dock widget: it turns the controls into requests, and shows their answers."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import napari
import numpy as np
from napari.layers import Image, Labels
from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QFontDatabase
from qtpy.QtWidgets import (
    QApplication,
    QFileDialog,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTabWidget,
    QWidget,
)

from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._choices.table import OPTIONS
from .._errors import InputError
from .._files.reading.formats import split_suffix
from .._files.writing.formats import default_suffix
from .._files.writing.saving import save_all
from .._pipeline.contents import CONTENTS, FURTHER_CONTENTS, IMAGE, OutputContent
from .._pipeline.rendering import render
from .._report.jobs import describe_objects
from .._report.terminal import verdict
from .._steps.chosen import Steps
from .._text import printable
from .class_table import ClassTable
from .controls import Controls
from .fitting import described, fit_to_strokes
from .histogram_view import HistogramView
from .layer_box import LayerBox
from .layout import column, row
from .request import Request
from .result_layers import ResultLayers, shows_prepared, shows_result_of
from .session import Answer, Frame
from .step_fields import choice
from .worker import Worker

if TYPE_CHECKING:
    from .._fitting.call import Fit

_PRESET_FILES = "Presets (*.toml);;All files (*)"
_DROPPED = "The dragged thresholds were dropped, since other values are cut now. These come from a new search."
_TABS_LINES = 7


def _plain_label() -> Any:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    return label


class ThresholdWidget(QScrollArea):  # type: ignore[misc]
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self._viewer, self.worker = napari_viewer, Worker()
        self.answer: Answer | None = None
        self.results = ResultLayers(napari_viewer)
        self._closed = self._has_dropped_drag = False
        self._dragged: dict[object, tuple[float, ...]] = {}
        self.image_box = LayerBox(napari_viewer, _can_be_cut, optional=False)
        self.mask_box = LayerBox(napari_viewer, self._can_mask, optional=True)
        self.strokes_box = LayerBox(napari_viewer, self._can_mask, optional=True)
        self.fit_button = QPushButton("Fit")
        self._fit_lines: tuple[Request | None, list[str]] = None, []
        self.image_box.changed.connect(self.mask_box.list_layers)
        self.image_box.changed.connect(self.strokes_box.list_layers)
        self.controls, self.histogram = Controls(self.image_box, self.mask_box), HistogramView()
        self.verdict, self.messages, self.progress = _plain_label(), _plain_label(), QProgressBar()
        self.table, self.command = ClassTable(), QPlainTextEdit()
        self.content, self.foreground = choice(one.name for one in (*FURTHER_CONTENTS, IMAGE)), QLineEdit()
        self.search_button, self.save_button = QPushButton("Search again"), QPushButton("Save...")
        self.copy_button = QPushButton("Copy")
        self._add_tooltips()
        self._lay_out()

        for signal in (self.image_box.changed, self.mask_box.changed, self.controls.changed):
            signal.connect(lambda *_: self._ask())
        self.search_button.clicked.connect(lambda *_: self._ask(()))
        for signal in (self.content.currentTextChanged, self.foreground.textChanged):
            signal.connect(self._show_command)
        self.image_box.moved.connect(lambda: self.results.place(self.image_box.layer))
        self.mask_box.moved.connect(self._ask)
        self.histogram.dragged.connect(self._ask)
        self.save_button.clicked.connect(self._choose_file)
        self.content.currentTextChanged.connect(lambda _: self.foreground.setVisible(self._content().black_and_white))
        self.controls.load_button.clicked.connect(self._choose_preset_to_load)
        self.controls.store_button.clicked.connect(self._choose_preset_to_save)
        self.worker.answered.connect(self._show)
        self.worker.failed.connect(self._show_failure)
        self.worker.progressed.connect(self._show_progress)
        self.fit_button.clicked.connect(self._fit)
        self.worker.fitted.connect(self._use_fit)
        self.worker.saved.connect(self._say)
        self.destroyed.connect(self.worker.withdraw)
        napari_viewer.dims.events.current_step.connect(self._show_frame)
        self._ask()

    def changeEvent(self, event: Any) -> None:
        """napari closes a widget by taking it out of its dock, and it may live on for a while."""
        if event.type() == QEvent.Type.ParentChange:
            self._closed = self.parent() is None
            if self._closed:
                self.worker.withdraw()
        super().changeEvent(event)

    def _lay_out(self) -> None:
        """With Steps open, it is still as low as a laptop's screen."""
        self.progress.setFixedHeight(self.fontMetrics().height())
        self.foreground.setPlaceholderText("white classes, as 0,2")
        self.foreground.hide()
        self.command.setReadOnly(True)
        self.command.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.copy_button.clicked.connect(lambda *_: QApplication.clipboard().setText(self.command.toPlainText()))

        saving = QWidget()
        column(saving, row(self.content, self.foreground, self.save_button, self.copy_button), self.command)
        tabs = QTabWidget()
        tabs.addTab(self.table, "Classes")
        tabs.addTab(saving, "Save, or repeat on a folder")
        tabs.setMinimumHeight(_TABS_LINES * self.fontMetrics().height())
        tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)

        strokes = row(QLabel("Strokes"), self.strokes_box, self.fit_button, stretched=1)
        verdict = row(self.verdict, self.search_button, stretched=0)
        inner = QWidget()
        layout = column(inner, self.controls, strokes, self.progress, self.messages, self.histogram, verdict, tabs)
        layout.setStretchFactor(self.histogram, 1)
        layout.setStretchFactor(tabs, 2)
        self.setWidget(inner)
        self.setWidgetResizable(True)
        self.setMinimumWidth(inner.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width())

    def _add_tooltips(self) -> None:
        self.image_box.setToolTip("The layer to threshold.")
        self.mask_box.setToolTip("A labels layer. Only its painted pixels are counted.")
        self.strokes_box.setToolTip("A labels layer on which each class is painted with a label of its own.")
        self.fit_button.setToolTip("Find the settings that give the strokes.")
        self.search_button.setToolTip("Give up the dragged thresholds.")
        self.content.setToolTip("What to write: class numbers, a mask, the classes in colour, or their means.")
        self.foreground.setToolTip(OPTIONS["foreground"].help)
        self.save_button.setToolTip("Write this for the image, with its placement.")
        self.copy_button.setToolTip("Copy the command.")
        self.command.setToolTip("The command that does the same to every image of the folder.")

    def _ask(self, thresholds: tuple[float, ...] | None = None) -> None:
        """Without ``thresholds``, dragged ones stay as long as they cut the same values. Empty ones mean a search."""
        if self._closed:
            return
        if (image := self.image_box.snapshot) is None:
            self.worker.ask(None)
            self._clear("Open an image to threshold.")
            return
        if thresholds is None:
            self.controls.suit(image.rgb, self.image_box.layer.ndim > 2)
        try:
            choices = self.controls.choices()
        except InputError as error:
            self.worker.ask(None)
            self._clear(f"Error: {error}")
            return
        basis = self.image_box.layer.unique_id, _what_is_cut(choices)
        kept = self._dragged.get(basis, ()) if thresholds is None else thresholds
        if thresholds is None and not kept and any(self._dragged.values()):
            self._has_dropped_drag = True
        self._dragged = {basis: kept}
        chosen = choices.beside(thresholds=kept) if kept else choices
        views = self.controls.counts_objects.isChecked(), self.controls.shows_prepared.isChecked()
        self.worker.ask(Request(image, self.mask_box.snapshot, chosen, *views))
        self.save_button.setEnabled(False)
        self._show_progress("", 0, 0)

    def _fit(self, _: object = None) -> None:
        image, strokes = self.image_box.snapshot, self.strokes_box.snapshot
        if image is None or strokes is None:
            self._say(["Paint each class on a labels layer with a label of its own, and choose that as Strokes."])
            return
        self._show_progress("", 0, 0)
        self.worker.fit(fit_to_strokes(image, strokes))

    def _use_fit(self, fit: "Fit") -> None:
        self._dragged = {}
        self.controls.choose_fitted(fit)
        self._fit_lines = self.worker.newest, described(fit)

    def _show_progress(self, activity: str, done: int, total: int) -> None:
        self.progress.setRange(0, total)
        self.progress.setValue(done)
        self.progress.setFormat(f"{activity} %p%")

    def _say(self, lines: list[str]) -> None:
        self.progress.setRange(0, 1)
        self.progress.reset()
        self.messages.setText("\n".join(map(printable, lines)))
        self.messages.setVisible(bool(lines))

    def _show_failure(self, text: str, request: Request | None) -> None:
        if request is None:
            self._say([f"Error: {text}"])
        elif request is self.worker.newest:
            self._clear(f"Error: {text}")

    def _clear(self, reason: str) -> None:
        """Earlier labels must not pass for the answer."""
        self.answer = None
        self.results.hide()
        self.command.clear()
        self.save_button.setEnabled(False)
        self.search_button.setEnabled(False)
        self._show_frame()
        self._say([reason])

    def _show(self, answer: Answer) -> None:
        if answer.request is not self.worker.newest:
            return
        earlier, self.answer = self.answer, answer
        self.results.show(self.image_box.layer, answer, earlier)
        self._show_frame()
        fitted, fit_lines = self._fit_lines
        warnings = [f"Warning: {note}" for note in (*answer.warnings, *self._mask_notes())]
        lines = [*(fit_lines if fitted is answer.request else ()), *_object_lines(answer), *warnings]
        self._say([*lines, _DROPPED] if self._has_dropped_drag else lines)
        self._has_dropped_drag = False
        self._show_command()
        self.save_button.setEnabled(True)
        self.search_button.setEnabled("thresholds" in answer.request.choices.given)

    def _show_command(self, _: object = None) -> None:
        if (answer := self.answer) is not None:
            text = answer.request.command(answer.reading_flags, self._content(), self._foreground_words())
            self.command.setPlainText(text)

    def _foreground_words(self) -> list[str]:
        return re.findall(r"[^,\s]+", self.foreground.text()) if self._content().black_and_white else []

    def _content(self) -> OutputContent:
        return CONTENTS[self.content.currentText()]

    @property
    def output(self) -> Any:
        """The layer of classes."""
        return self.results.current.get("classes")

    def _can_mask(self, layer: Any) -> bool:
        """Another image's classes can, but not this image's own."""
        return isinstance(layer, Labels) and not shows_result_of(layer, self.image_box.layer)

    def _mask_notes(self) -> list[str]:
        image, mask = self.image_box.layer, self.mask_box.layer
        if mask is None:
            return []
        corners = [np.zeros(image.ndim), np.ones(image.ndim)]
        ours, theirs = (
            [layer.data_to_world(corner[-layer.ndim :])[-2:] for corner in corners] for layer in (image, mask)
        )
        return ["the mask is scaled or moved unlike the image, and is applied pixel for pixel"] * (
            not np.allclose(ours, theirs)
        )

    def _frame_in_view(self) -> Frame | None:
        if self.answer is None or self.image_box.layer is None:
            return None
        axes, shape = self.answer.split_axes, self.answer.image.raster.shape
        if not axes:
            return self.answer.frames[0]
        point = self.image_box.layer.world_to_data(self._viewer.dims.point)
        place, lengths = [round(point[axis]) for axis in axes], [shape[axis] for axis in axes]
        return self.answer.frames[int(np.ravel_multi_index(place, lengths, mode="clip"))]

    def _show_frame(self, _: object = None) -> None:
        self.histogram.show_frame(frame := self._frame_in_view())
        if frame is None or not frame.result.pixels:
            self.verdict.clear()
            self.table.setRowCount(0)
            return
        self.verdict.setText(f"Optimal for the histogram: {'yes' if frame.result.optimal else verdict(frame.result)}")
        self.table.show_classes(frame.result)

    def _choose_file(self, _: object = None) -> None:
        assert self.answer is not None
        answer, content = self.answer, self._content()
        suffix = default_suffix(render(answer.image, answer.parts, content, None))
        name, _ = QFileDialog.getSaveFileName(
            self, "Save", f"{split_suffix(answer.request.image.name)[0]}_{content.name}{suffix}"
        )
        if name:
            self.save(Path(name if split_suffix(name)[1] else name + suffix))

    def save(self, path: Path) -> None:
        assert self.answer is not None
        answer, content = self.answer, self._content()
        foreground: Any = [int(word) if word.isdecimal() else word for word in self._foreground_words()] or None
        self._show_progress("", 0, 0)
        self.worker.save(
            lambda: [*(f"Warning: {note}" for note in answer.save(path, content, foreground)), f"Wrote {path}"]
        )

    def _choose_preset_to_load(self, _: object = None) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Load a preset", "", _PRESET_FILES)
        if name:
            self.load_preset(Path(name))

    def _choose_preset_to_save(self, _: object = None) -> None:
        name, _ = QFileDialog.getSaveFileName(self, "Save a preset", "preset.toml", _PRESET_FILES)
        if name:
            self.save_preset(Path(name if Path(name).suffix else f"{name}.toml"))

    def load_preset(self, path: Path) -> None:
        try:
            self.controls.load(path)
        except InputError as error:
            self._say([f"Error: {error}"])

    def save_preset(self, path: Path) -> None:
        """With thresholds only if they were dragged. The file dialog has asked before a preset is replaced."""
        request = self.worker.newest
        try:
            choices = (request.choices if request else self.controls.choices()).beside(save_preset=path)
            words = self._foreground_words()
            if words:
                choices = choices.beside(foreground=OPTIONS["foreground"].parsed(",".join(words)))
            layer_files = [layer.source.path for layer in self._viewer.layers if layer.source.path]
            save_all(preset_writers(choices), map(Path, layer_files))
        except InputError as error:
            self._say([f"Error: {error}"])
        else:
            self._say([f"Wrote {path}"])


def _can_be_cut(layer: Any) -> bool:
    return isinstance(layer, Image) and not shows_prepared(layer)


def _object_lines(answer: Answer) -> list[str]:
    lines = describe_objects(list(answer.objects.values())) if answer.objects else []
    return [re.sub("  +", ": ", line).removesuffix(" (--min-object)") for line in lines]


def _what_is_cut(choices: Choices) -> tuple[object, ...]:
    """Thresholds that were dragged hold while this stays the same, as it does when only the cleaning changes."""
    filters = Steps.of(choices.chosen).filters_alone().active()
    searched = (
        choices[name] for name in ("levels", "classes", "method", "criterion", "channel", "log", "shift", "per_frame")
    )
    return *filters.items(), choices["even_contrast"], *searched
