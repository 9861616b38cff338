"""The form of levels, method, criterion, preset and steps."""

from collections.abc import Iterable
from typing import Any

from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QHBoxLayout, QSlider, QSpinBox, QWidget
from superqt import QCollapsible

from .._pipeline.options import AUTO, DEFAULT_LEVELS
from .._pipeline.steps import BACKGROUNDS, COLOUR_MEASURES, NO_STEPS, PRESETS, Steps
from .._thresholds.criteria import CRITERIA
from .._thresholds.fixed import MOST_LEVELS
from .request import Choices

_SLIDER_LEVELS = 12
_COLOURS = ("luma", "red", "green", "blue", *COLOUR_MEASURES)


def choice(names: Iterable[str]) -> Any:
    box = QComboBox()
    box.addItems(list(names))
    return box


def row(*widgets: Any) -> Any:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def _number(most: int, at_zero: str, step: float = 1) -> Any:
    box = QSpinBox() if step == 1 else QDoubleSpinBox()
    box.setRange(0, most)
    box.setSingleStep(step)
    box.setSpecialValueText(at_zero)
    box.setKeyboardTracking(False)
    return box


class Controls(QWidget):  # type: ignore[misc]
    changed = Signal()

    def __init__(self, image: Any, mask: Any) -> None:
        """The form begins with the two boxes that choose layers."""
        super().__init__()
        self.preset, self.colour = choice(["none", *PRESETS]), choice(_COLOURS)
        self.method, self.criterion = choice(["cbo", "exact", "pso", "uniform"]), choice(CRITERIA)
        self.levels, self._slider = _number(MOST_LEVELS, AUTO), QSlider(Qt.Orientation.Horizontal)
        self.per_frame, self.log = QCheckBox("Thresholds for each frame"), QCheckBox("Logarithmic scale")
        self.flatten = choice(["none", *BACKGROUNDS])
        self.sizes = {
            "despeckle": _number(65, "off"),
            "smooth": _number(1000, "off", 0.1),
            "flatten_size": _number(100_000, "estimated"),
            "clean": _number(100, "off", 0.25),
            "min_size": _number(10**8, "off"),
        }
        self._slider.setRange(1, _SLIDER_LEVELS)
        self._slider.setValue(DEFAULT_LEVELS)
        self.levels.setValue(DEFAULT_LEVELS)
        self.levels.setToolTip("The number of thresholds; there is one class more. 0 counts the histogram's modes.")
        self._lay_out(image, mask)
        self.suit(is_colour=False, has_frames=False)

        self._slider.valueChanged.connect(self.levels.setValue)
        self.levels.valueChanged.connect(self._follow_levels)
        self.preset.currentTextChanged.connect(self._fill_in_preset)
        signals = [box.currentTextChanged for box in (self.colour, self.method, self.criterion, self.flatten)]
        signals += [box.valueChanged for box in (self.levels, *self.sizes.values())]
        for signal in (*signals, self.per_frame.toggled, self.log.toggled):
            signal.connect(self._announce)

    def _lay_out(self, image: Any, mask: Any) -> None:
        self._form, steps, folded = QFormLayout(self), QWidget(), QCollapsible("Steps")
        self._form.setContentsMargins(0, 0, 0, 0)
        main = {"Image": image, "Mask": mask, "Colour": self.colour, "Preset": self.preset}
        main |= {"Levels": row(self._slider, self.levels), "Method": self.method, "Criterion": self.criterion}
        for title, field in main.items():
            self._form.addRow(title, field)
        self._form.addRow(self.per_frame)
        self._form.addRow(folded)
        form, sizes = QFormLayout(steps), self.sizes
        form.addRow("Despeckle", sizes["despeckle"])
        form.addRow("Smooth", sizes["smooth"])
        form.addRow("Flatten", self.flatten)
        form.addRow("Flatten size", sizes["flatten_size"])
        form.addRow(self.log)
        form.addRow("Clean", sizes["clean"])
        form.addRow("Least region", sizes["min_size"])
        folded.addWidget(steps)

    def suit(self, is_colour: bool, has_frames: bool) -> None:
        """Show only what applies to the layer."""
        self._is_colour, self._has_frames = is_colour, has_frames
        for widget in (self.colour, self._form.labelForField(self.colour)):
            widget.setVisible(is_colour)
        self.per_frame.setVisible(has_frames)

    def choices(self) -> Choices:
        colour = self.colour.currentText() if self._is_colour else "luma"
        flatten, preset = (
            None if (text := box.currentText()) == "none" else text for box in (self.flatten, self.preset)
        )
        sizes = {name: round(box.value(), 2) or None for name, box in self.sizes.items()}
        sizes["flatten_size"] = flatten and sizes["flatten_size"]
        measure = colour if colour in COLOUR_MEASURES else None
        return Choices(
            self.levels.value() or AUTO,
            self.method.currentText(),
            self.criterion.currentText(),
            preset,
            Steps(measure, flatten=flatten, log=self.log.isChecked() or None, **sizes),
            None if measure or colour == "luma" else _COLOURS.index(colour) - 1,
            self._has_frames and self.per_frame.isChecked(),
        )

    def _announce(self, _: object) -> None:
        self.changed.emit()

    def _follow_levels(self, levels: int) -> None:
        with QSignalBlocker(self._slider):
            self._slider.setValue(levels)

    def _fill_in_preset(self, name: str) -> None:
        steps = PRESETS[name].steps if name in PRESETS else NO_STEPS
        with QSignalBlocker(self):
            if name in PRESETS:
                self.levels.setValue(PRESETS[name].levels)
            for step, box in self.sizes.items():
                box.setValue(getattr(steps, step) or 0)
            self.flatten.setCurrentText(steps.flatten or "none")
            self.log.setChecked(bool(steps.log))
        self.changed.emit()
