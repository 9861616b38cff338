"""A control for each row of the table of steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QSizePolicy, QSpinBox

from .._options.kinds import Choice, Number, Switch, Whole
from .._steps.table import Step

_LARGEST = 10**8
_DECIMALS = 2
_LEAST_WIDTH = 112
_OPEN = "auto"


class Field(NamedTuple):
    """``changed`` is the widget's signal. ``value`` reads a value for the step, and ``show`` takes one or None."""

    widget: Any
    changed: Any
    value: Callable[[], Any]
    show: Callable[[Any], None]


def choice(names: Any) -> Any:
    box = QComboBox()
    box.addItems(list(names))
    return box


def number_box(most: float, at_zero: str, increment: float | None = None) -> Any:
    """Whole numbers, unless there is an ``increment``."""
    box = QSpinBox() if increment is None else QDoubleSpinBox()
    box.setRange(0, int(min(most, _LARGEST)))
    box.setSingleStep(increment or 1)
    box.setSpecialValueText(at_zero)
    box.setKeyboardTracking(False)
    return box


def field_for(step: Step) -> Field:
    if isinstance(step.kind, Whole | Number):
        field = _number_field(step, step.kind)
    elif isinstance(step.kind, Choice):
        box = choice(step.kind.names)
        field = Field(box, box.currentTextChanged, box.currentText, lambda value: box.setCurrentText(value or step.off))
    else:
        assert isinstance(step.kind, Switch)
        field = _check_field() if step.when_open == "off" else _three_way_field(step)
    field.widget.setToolTip(f"{step.help} Unless it is set, it is {step.when_open}.")
    # Or the widest value that it could hold would decide.
    field.widget.setMinimumWidth(_LEAST_WIDTH)
    field.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return field


def _number_field(step: Step, kind: Whole | Number) -> Field:
    box = number_box(
        kind.most or _LARGEST,
        "off" if step.when_open == "off" else _OPEN,
        kind.increment if isinstance(kind, Number) else None,
    )
    box.setSuffix(f" {step.unit}" if step.unit else "")
    if kind.least < 0:
        box.setMinimum(kind.least)
        box.setSpecialValueText("")
    return Field(
        box,
        box.valueChanged,
        lambda: round(box.value(), _DECIMALS) or "none",
        lambda value: box.setValue(value or 0),
    )


def _check_field() -> Field:
    box = QCheckBox()
    return Field(box, box.toggled, box.isChecked, lambda value: box.setChecked(bool(value)))


def _three_way_field(step: Step) -> Field:
    values = (None, True, False)
    box = choice([_OPEN, "on", "off"])
    return Field(
        box,
        box.currentIndexChanged,
        lambda: values[box.currentIndex()],
        lambda value: box.setCurrentIndex(values.index(value)),
    )
