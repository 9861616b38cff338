"""The form of levels, method, criterion, preset and steps."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QPushButton, QSlider, QWidget
from superqt import QCollapsible

from .._choices.built_in import BUILT_IN
from .._choices.choices import Choices
from .._choices.preset_files import Preset, load_preset
from .._choices.table import OPTIONS
from .._filters.colour_measures import COLOUR_MEASURES
from .._options.kinds import AUTO
from .._steps.table import STEPS
from .._thresholds.criteria import CRITERIA
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.method import featured
from .step_fields import choice, field_for, number_box

_SLIDER_LEVELS = 12
_CHANNELS: dict[str, int | str] = {"luma": "none", "red": 0, "green": 1, "blue": 2}
_CHANNELS |= {name: name for name in COLOUR_MEASURES}


def row(*widgets: Any) -> Any:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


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
        self.per_frame = QCheckBox("Thresholds for each frame")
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
        for name, field in self._fields.items():
            field.changed.connect(partial(self._change_step, name))
        self._show_preset()

    def _add_tooltips(self) -> None:
        self.levels.setToolTip("The number of thresholds; there is one class more. 0 counts the histogram's modes.")
        self.preset.setToolTip("Options for a job. They fill in the controls, where you can change each.")
        self.load_button.setToolTip("Read a preset file.")
        self.store_button.setToolTip("Write these choices to a preset file, for other images and for the command.")
        self.colour.setToolTip("The channel or the measure of colour to threshold.")
        for name in ("method", "criterion", "per_frame"):
            getattr(self, name).setToolTip(OPTIONS[name].help)

    def _lay_out(self, image: Any, mask: Any) -> None:
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.addRow("Image", image)
        self._form.addRow("Mask", mask)
        self._form.addRow("Colour", self.colour)
        self._form.addRow("Preset", row(self.preset, self.load_button, self.store_button))
        self._form.addRow("Levels", row(self._slider, self.levels))
        self._form.addRow("Method", self.method)
        self._form.addRow("Criterion", self.criterion)
        self._form.addRow(self.per_frame)

        steps, self.folded = QWidget(), QCollapsible("Steps")
        form = QFormLayout(steps)
        for name, field in self._fields.items():
            form.addRow(STEPS[name].title, field.widget)
        self.folded.addWidget(steps)
        self._form.addRow(self.folded)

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
        # A step that is open again is no longer the preset's.
        reopened = {name for name, value in changes.items() if value is None}
        if reopened & preset.values.keys():
            preset = Preset({name: value for name, value in preset.values.items() if name not in reopened})
        return Choices.of(changes | {"preset": preset}, by_flags=True)

    def _change_step(self, name: str, _: object) -> None:
        self._change(name, self._fields[name].value())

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
        self._show_channel(choices["channel"])
        for name, field in self._fields.items():
            field.show(choices[name])
        self._is_showing_preset = False
        self.changed.emit()
