"""The table of the classes' measurements."""

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from .._pixels.colours import display_palette
from .._report.terminal import class_rows
from .._thresholds.result import Thresholding


class ClassTable(QTableWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setToolTip("The original's values in each class, its share of the counted pixels, and its size.")

    def show_classes(self, result: Thresholding) -> None:
        has_sizes = result.measurements[0]["size_unit"]
        heading, *rows = (cells if has_sizes else cells[:-1] for cells in class_rows(result))
        self.setColumnCount(len(heading))
        self.setHorizontalHeaderLabels(heading)
        self.setRowCount(len(rows))
        colours = display_palette(result.levels).tolist()
        for number, cells in enumerate(rows):
            for column, text in enumerate(cells):
                self.setItem(number, column, QTableWidgetItem(text))
            self.item(number, 0).setData(Qt.ItemDataRole.DecorationRole, QColor(*colours[number]))
