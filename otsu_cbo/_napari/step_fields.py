"""A control for each row of the table of steps."""

from collections.abc import Callable
from typing import Any, NamedTuple

from qtpy.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QSpinBox

from .._options.kinds import Choice, Number, Switch, Whole
from .._steps.table import Step

_LARGEST = 10**8
_DECIMALS = 2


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
    field.widget.setToolTip(step.help)
    return field


def _number_field(step: Step, kind: Whole | Number) -> Field:
    box = number_box(kind.most or _LARGEST, step.when_open, kind.increment if isinstance(kind, Number) else None)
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
    box = choice([step.when_open, "on", "off"])
    return Field(
        box,
        box.currentIndexChanged,
        lambda: values[box.currentIndex()],
        lambda value: box.setCurrentIndex(values.index(value)),
    )
