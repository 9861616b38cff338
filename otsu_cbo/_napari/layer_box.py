"""A box that chooses one of the viewer's layers, and tells when that layer changes."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from qtpy.QtCore import QSignalBlocker, QTimer, Signal
from qtpy.QtWidgets import QComboBox

from .layers import Snapshot

_EDITS = ("data", "paint")
_MEANINGS = ("scale", "units", "axis_labels")
_MOVES = ("translate", "rotate", "shear", "affine")


class LayerBox(QComboBox):  # type: ignore[misc]
    changed = Signal()
    moved = Signal()

    def __init__(self, viewer: Any, suits: Callable[[Any], bool], optional: bool) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self._viewer, self._suits, self._optional = viewer, suits, optional
        self._layers: list[Any] = []
        self._edited: set[object] = set()
        self._after_edit = QTimer(self, singleShot=True, interval=0, timeout=self._look_again)
        self._checksum: int | None = None
        self._point: object = None
        self.layer: Any = None
        self.snapshot: Snapshot | None = None
        for event in ("inserted", "removed", "reordered", "renamed"):
            getattr(viewer.layers.events, event).connect(self.list_layers)
        self.currentIndexChanged.connect(self._choose)
        self.list_layers()

    def list_layers(self, _: object = None) -> None:
        self._layers = [None] * self._optional + list(filter(self._suits, self._viewer.layers))
        with QSignalBlocker(self):
            self.clear()
            self.addItems(["none" if layer is None else layer.name for layer in self._layers])
            self.setCurrentIndex(self._layers.index(self.layer) if self.layer in self._layers else 0)
        self._choose()

    def _choose(self, _: object = None) -> None:
        layer = self._layers[self.currentIndex()] if self._layers else None
        if layer is not self.layer:
            self._listen("disconnect")
            self.layer = layer
            self._listen("connect")
            self._look_again()

    def _listen(self, how: str) -> None:
        callbacks = {_EDITS: self._note_edit, _MEANINGS: self._look_again, _MOVES: self._note_move}
        for names, callback in (*callbacks.items(), (("set_data",), self._note_refresh)):
            for name in names:
                if (event := getattr(getattr(self.layer, "events", None), name, None)) is not None:
                    getattr(event, how)(callback)

    def _note_edit(self, _: object) -> None:
        self._edited.add(self.layer.unique_id)
        self._after_edit.start()  # napari announces a stroke before it paints it

    def _note_refresh(self, _: object) -> None:
        """Undo and redo are announced as no more than a new slice is, so the pixels themselves are compared."""
        point, self._point = self._point, self._viewer.dims.point
        if point == self._point and self._checksum is not None and self._checksum != _checksum_of(self.layer):
            self._after_edit.start()

    def _note_move(self, _: object) -> None:
        self.moved.emit()

    def _look_again(self, _: object = None) -> None:
        self.snapshot = None if self.layer is None else Snapshot.of(self.layer)
        self._checksum, self._point = None, self._viewer.dims.point
        if self.snapshot and self.layer.unique_id in self._edited:
            self.snapshot, self._checksum = replace(self.snapshot, edited=True), _checksum_of(self.layer)
        self.changed.emit()


def _checksum_of(layer: Any) -> int | None:
    """Of a layer in memory that can be painted on."""
    paintable = hasattr(layer, "undo") and isinstance(layer.data, np.ndarray)
    return zlib.crc32(np.ascontiguousarray(layer.data).data) if paintable else None
