"""The form of levels, method, criterion, preset and steps."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import QCheckBox, QFormLayout, QGridLayout, QLabel, QPushButton, QSlider, QWidget
from superqt import QCollapsible

from .._choices.built_in import BUILT_IN
from .._choices.choices import Choices
from .._choices.preset_files import Preset, load_preset
from .._choices.table import OPTIONS
from .._filters.colour_measures import COLOUR_MEASURES
from .._options.kinds import AUTO
from .._pipeline.options import ObjectRule
from .._steps.table import STEPS
from .._thresholds.criteria import CRITERIA
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.method import featured
from .layout import GAP, row
from .step_fields import choice, field_for, number_box

_SLIDER_LEVELS = 12
_CHANNELS: dict[str, int | str] = {"luma": "none", "red": 0, "green": 1, "blue": 2}
_CHANNELS |= {name: name for name in COLOUR_MEASURES}


class Controls(QWidget):  # type: ignore[misc]
    """Only what the user changes is laid over the preset, so that also its values without a control take effect."""

    changed = Signal()

    def __init__(self, image: Any, mask: Any) -> None:
        """The form begins with the two boxes that choose layers."""
        super().__init__()
        self._presets: dict[str, Preset] = {"none": Preset({})} | {name: load_preset(name) for name in BUILT_IN}
        self._changes: dict[str, Any] = {}
        self._is_showing_preset = False
        self.preset = choice(self._presets)
        self.load_button, self.store_button = QPushButton("Load..."), QPushButton("Save...")
        self.colour = choice(_CHANNELS)
        self.method = choice(["cbo", "exact", "pso", "uniform"])
        self.criterion = choice(CRITERIA)
        self.levels, self._slider = number_box(MOST_LEVELS, AUTO), QSlider(Qt.Orientation.Horizontal)
        self.per_frame = QCheckBox("For each frame")
        self.shows_prepared = QCheckBox("Show the prepared image")
        self.counts_objects, self.split = QCheckBox("Count objects"), QCheckBox("Split")
        self.exclude_edge, self.min_object = QCheckBox("Not at the edge"), number_box(math.inf, "no specks")
        self.min_object.setRange(-1, self.min_object.maximum())
        self.min_object.setPrefix("from ")
        self.min_object.setSuffix(" px")
        self._fields = {name: field_for(step) for name, step in STEPS.items() if name != "channel"}
        self.sizes = {name: field.widget for name, field in self._fields.items()}
        self._slider.setRange(1, _SLIDER_LEVELS)
        self._add_tooltips()
        self._lay_out(image, mask)
        self.suit(is_colour=False, has_frames=False)

        self._slider.valueChanged.connect(self.levels.setValue)
        self.levels.valueChanged.connect(self._follow_levels)
        self.preset.currentTextChanged.connect(self._show_preset)
        self.levels.valueChanged.connect(lambda levels: self._change("levels", levels or AUTO))
        self.colour.currentTextChanged.connect(
            lambda colour: self._change("channel", _CHANNELS.get(colour, int(colour) if colour.isdecimal() else colour))
        )
        self.method.currentTextChanged.connect(partial(self._change, "method"))
        self.criterion.currentTextChanged.connect(partial(self._change, "criterion"))
        self.per_frame.toggled.connect(partial(self._change, "per_frame"))
        self.split.toggled.connect(partial(self._change_objects, "split"))
        self.exclude_edge.toggled.connect(partial(self._change_objects, "exclude_edge"))
        self.min_object.valueChanged.connect(
            lambda size: self._change_objects("min_object", "none" if size < 0 else size)
        )
        for view in (self.counts_objects, self.shows_prepared):
            view.toggled.connect(lambda _: self.changed.emit())
        for name, field in self._fields.items():
            field.changed.connect(partial(self._change_step, name))
        self._show_preset()

    def _add_tooltips(self) -> None:
        self.levels.setToolTip("The number of thresholds; there is one class more. 0 counts the histogram's modes.")
        self.preset.setToolTip("Options for a job. They fill in the controls, where you can change each.")
        self.load_button.setToolTip("Read a preset file.")
        self.store_button.setToolTip("Write these choices to a preset file, for other images and for the command.")
        self.colour.setToolTip("The channel or the measure of colour to threshold.")
        self._slider.setToolTip(self.levels.toolTip())
        self.shows_prepared.setToolTip("Add a layer of the values that the thresholds cut, after the filters.")
        self.counts_objects.setToolTip("Show the foreground's objects in place of the classes, and count them.")
        for name in ("method", "criterion", "per_frame", "split", "exclude_edge", "min_object"):
            getattr(self, name).setToolTip(OPTIONS[name].help)

    def _lay_out(self, image: Any, mask: Any) -> None:
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(GAP)
        self._form.addRow("Image", row(image, QLabel("Mask"), mask, stretched=0))
        self._form.addRow("Colour", self.colour)
        self._form.addRow("Preset", row(self.preset, self.load_button, self.store_button, stretched=0))
        self._form.addRow("Levels", row(self._slider, self.levels, self.per_frame, stretched=0))
        self._form.addRow("Method", row(self.method, QLabel("Criterion"), self.criterion, stretched=2))

        steps, self.folded = QWidget(), QCollapsible("Steps")
        grid = QGridLayout(steps)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(GAP)
        rows = math.ceil((len(self._fields) + 1) / 2)
        for number, (name, field) in enumerate(self._fields.items()):
            side, line = divmod(number, rows)
            title = QLabel(STEPS[name].title)
            title.setToolTip(STEPS[name].help)
            grid.addWidget(title, line, 2 * side)
            grid.addWidget(field.widget, line, 2 * side + 1)
        grid.addWidget(self.shows_prepared, rows - 1, 2, 1, 2)
        self.folded.addWidget(steps)
        for layout in (self.folded.layout(), self.folded.content().layout()):
            layout.setContentsMargins(0, 0, 0, 0)
        self._form.addRow(self.folded)
        self._form.addRow(row(self.counts_objects, self.split, self.exclude_edge, self.min_object, stretched=3))

    def suit(self, is_colour: bool, has_frames: bool) -> None:
        """Show only what applies to the layer."""
        self._is_colour, self._has_frames = is_colour, has_frames
        for widget in (self.colour, self._form.labelForField(self.colour)):
            widget.setVisible(is_colour)
        self.per_frame.setVisible(has_frames)

    def load(self, path: Path) -> None:
        """Add a preset file to the list, and choose it."""
        preset = load_preset(path.absolute())
        self.choose(f"{path.name} (file)" if path.name in ("none", "fitted", *BUILT_IN) else path.name, preset)

    def choose_fitted(self, preset: Preset) -> None:
        """It was fitted with no other choices beside it."""
        self._changes.clear()
        self.choose("fitted", preset)

    def choose(self, title: str, preset: Preset) -> None:
        if title not in self._presets:
            self.preset.addItem(title)
        self._presets[title] = preset
        with QSignalBlocker(self.preset):
            self.preset.setCurrentText(title)
        self._show_preset()

    def choices(self) -> Choices:
        preset, changes = self._presets[self.preset.currentText()], dict(self._changes)
        if not self._is_colour:
            changes.pop("channel", None)
            if isinstance(preset.values.get("channel"), int):  # a grey layer is the channel that the user chose
                changes["channel"] = "none"
        if not self._has_frames:
            changes.pop("per_frame", None)
        if not self.counts_objects.isChecked():
            for name, usual in vars(ObjectRule()).items():
                changes.pop(name, None)
                if preset.values.get(name, usual) != usual:
                    changes[name] = "none" if usual is None else usual
        # A step that is open again is no longer the preset's.
        reopened = {name for name, value in changes.items() if value is None}
        if reopened & preset.values.keys():
            preset = Preset({name: value for name, value in preset.values.items() if name not in reopened})
        return Choices.of(changes | {"preset": preset}, by_flags=True)

    def _change_step(self, name: str, _: object) -> None:
        self._change(name, self._fields[name].value())

    def _change_objects(self, name: str, value: Any) -> None:
        if not self._is_showing_preset:
            with QSignalBlocker(self.counts_objects):
                self.counts_objects.setChecked(True)
        self._change(name, value)

    def _change(self, name: str, value: Any) -> None:
        if not self._is_showing_preset:
            self._changes[name] = value
            self.changed.emit()

    def _show_channel(self, channel: int | str | None) -> None:
        """A preset may bring a mix of bands, which joins the list."""
        titles = {value: title for title, value in _CHANNELS.items()}
        title = "luma" if channel is None else titles.get(channel, str(channel))
        if self.colour.findText(title) < 0:
            self.colour.addItem(title)
        self.colour.setCurrentText(title)

    def _follow_levels(self, levels: int) -> None:
        with QSignalBlocker(self._slider):
            self._slider.setValue(levels)

    def _show_preset(self, _: object = None) -> None:
        """It replaces all steps. Other changes stay, unless it has a value of its own."""
        preset = self._presets[self.preset.currentText()]
        replaced = {*self._fields, *preset.values}
        if Choices({}, preset).fixes_levels:
            replaced.add("levels")
        self._changes = {name: value for name, value in self._changes.items() if name not in replaced}
        choices = Choices.of(self._changes | {"preset": preset})

        self._is_showing_preset = True
        self.levels.setValue(choices.targets()[0].levels or 0)
        self.method.setCurrentText(featured(choices["methods"]) if choices["methods"] else choices["method"])
        self.criterion.setCurrentText(choices["criterion"])
        self.per_frame.setChecked(choices["per_frame"])
        self.split.setChecked(choices["split"])
        self.exclude_edge.setChecked(choices["exclude_edge"])
        self.min_object.setValue(-1 if choices["min_object"] is None else choices["min_object"])
        if Choices({}, preset).object_rule != ObjectRule():
            with QSignalBlocker(self.counts_objects):
                self.counts_objects.setChecked(True)
        self._show_channel(choices["channel"])
        for name, field in self._fields.items():
            field.show(choices[name])
        self._is_showing_preset = False
        self.changed.emit()
