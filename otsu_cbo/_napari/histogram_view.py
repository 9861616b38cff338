"""The histogram, with thresholds that can be dragged."""

import bisect
from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QWidget

from .._pixels.colours import display_palette
from .._types import Array, Floats
from .session import Frame

_MARGIN, _GRIP = 8, 8


class HistogramView(QWidget):  # type: ignore[misc]
    dragged = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(84)
        self.setMouseTracking(True)
        self.setToolTip("Drag a threshold. The heights are logarithmic.")
        self._frame: Frame | None = None
        self._thresholds: Array = np.empty(0)
        self._held: int | None = None

    def show_frame(self, frame: Frame | None) -> None:
        self._frame = frame if frame and frame.bars else None
        if self._frame and (self._held is None or self._frame.result.levels != len(self._thresholds)):
            self._thresholds, self._held = self._frame.result.thresholds, None
        self.update()

    def places(self) -> Floats:
        """Of the thresholds, in pixels from the left."""
        if self._frame is None or (bars := self._frame.bars) is None:
            return np.empty(0)
        ends = (_MARGIN, self.width() - _MARGIN)
        return np.asarray(np.interp(bars.positions(self._thresholds), (bars.low, bars.high), ends))

    def paintEvent(self, _: Any) -> None:
        if self._frame is None or (bars := self._frame.bars) is None:
            return
        painter, places, line = QPainter(self), self.places(), self.fontMetrics().height()
        top, bottom = line + 2, self.height() - line - 2
        edges = np.linspace(_MARGIN, self.width() - _MARGIN, len(bars.heights) + 1)
        heights = np.log1p(bars.heights) / np.log1p(max(bars.heights.max(), 1)) * (bottom - top)
        colours = display_palette(len(places))[places.searchsorted((edges[:-1] + edges[1:]) / 2)].tolist()
        for left, right, height, colour in zip(edges, edges[1:], heights, colours, strict=False):
            painter.fillRect(QRectF(left, bottom - height, right - left + 0.5, height), QColor(*colour))
        painter.setPen(QPen(self.palette().text().color(), 2))
        free = 0.0
        for place, threshold in zip(places.tolist(), self._thresholds.tolist(), strict=True):
            painter.drawLine(QPointF(place, top), QPointF(place, bottom))
            text = str(threshold) if isinstance(threshold, int) else f"{threshold:.4g}"
            width = self.fontMetrics().horizontalAdvance(text)
            if (start := min(max(place - width / 2, 0), self.width() - width)) >= free:
                painter.drawText(QPointF(start, line - 2), text)
                free = start + width + 4
        caption = QRectF(_MARGIN, bottom, self.width() - 2 * _MARGIN, line + 2)
        low, high = bars.value_at(bars.low) + bars.whole, bars.value_at(bars.high)
        sides = Qt.AlignmentFlag
        painter.drawText(caption, sides.AlignLeft, f"{low:.5g}")
        painter.drawText(caption, sides.AlignHCenter, f"{bars.subject} value" + ", log scale" * bars.log)
        painter.drawText(caption, sides.AlignRight, f"{high:.5g}")

    def mousePressEvent(self, event: Any) -> None:
        self._held = self._nearest(event)

    def mouseReleaseEvent(self, _: Any) -> None:
        self._held = None

    def mouseMoveEvent(self, event: Any) -> None:
        if self._held is None or self._frame is None or (bars := self._frame.bars) is None:
            shapes = Qt.CursorShape
            self.setCursor(shapes.ArrowCursor if self._nearest(event) is None else shapes.SizeHorCursor)
            return
        position = np.interp(event.position().x(), (_MARGIN, self.width() - _MARGIN), (bars.low, bars.high))
        self.move_threshold(self._held, bars.value_at(float(position)))

    def move_threshold(self, number: int, value: float) -> None:
        """To the nearest value that the histogram has between its neighbours, so that no pixel is counted again."""
        assert self._frame is not None
        stops, thresholds = self._frame.stops, self._thresholds
        first = stops.searchsorted(thresholds[number - 1], "right") if number else 0
        last = stops.searchsorted(thresholds[number + 1]) if number + 1 < len(thresholds) else len(stops) - 1
        if len(free := stops[first:last]):
            moved = thresholds.astype(np.result_type(thresholds, stops))
            after = bisect.bisect(free, value, key=float)
            moved[number] = min(free[max(after - 1, 0) : after + 1], key=lambda stop: abs(float(stop) - value))
            if moved[number] != thresholds[number]:
                self._thresholds = moved
                self.dragged.emit(tuple(moved.tolist()))
                self.update()

    def _nearest(self, event: Any) -> int | None:
        distances = np.abs(self.places() - event.position().x())
        return int(distances.argmin()) if distances.min(initial=np.inf) <= _GRIP else None
