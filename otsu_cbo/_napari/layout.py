"""Rows and columns with little room between their parts."""

from typing import Any

from qtpy.QtWidgets import QHBoxLayout, QLayout, QVBoxLayout

GAP = 3


def row(*widgets: Any, stretched: int | None = None) -> Any:
    """``stretched`` is the number of the widget that takes the spare room."""
    layout = QHBoxLayout()
    layout.setSpacing(2 * GAP)
    for number, widget in enumerate(widgets):
        layout.addWidget(widget, int(number == stretched))
    return layout


def column(parent: Any, *parts: Any) -> Any:
    layout = QVBoxLayout(parent)
    layout.setSpacing(GAP)
    layout.setContentsMargins(GAP, GAP, GAP, GAP)
    for part in parts:
        if isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout
