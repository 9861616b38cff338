"""The layers that show an answer: the classes, the objects and the prepared image."""

from functools import partial
from typing import Any

from napari.layers import Image, Labels
from napari.utils import DirectLabelColormap

from .._pixels.colours import display_palette
from .layers import CLASSES_OF
from .session import Answer

_PLACING = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
# The key in a layer's metadata that marks it as ours, by what it shows.
_MARKS = {"prepared": "otsu-cbo prepared", "classes": CLASSES_OF, "objects": "otsu-cbo objects"}
_FEATURES = ("pixels", "size", "diameter", "mean")


def shows_result_of(layer: Any, image: Any) -> bool:
    """A duplicate keeps the mark with the original's identity, and so is the user's own."""
    own_mark = None if image is None else (image.unique_id, layer.unique_id)
    return any(layer.metadata.get(mark, ()) == own_mark for mark in _MARKS.values())


def shows_prepared(layer: Any) -> bool:
    return bool(layer.metadata.get(_MARKS["prepared"], (None, None))[1] == layer.unique_id)


class ResultLayers:
    """Each image has one layer of each kind, which is hidden while another image is chosen."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self.current: dict[str, Any] = {}

    def hide(self) -> None:
        for layer in self.current.values():
            layer.visible = False

    def show(self, source: Any, answer: Answer, earlier: Answer | None) -> None:
        is_fresh = earlier is None or earlier.request.image is not answer.request.image
        before = dict(self.current)
        for kind, levels in {"prepared": answer.prepared, "classes": answer.labels, "objects": answer.numbers}.items():
            self._update(kind, source, levels)
        layers = self._viewer.layers
        for layer in self.current.values() if self.current != before else ():
            layers.move(layers.index(layer), len(layers))

        classes = self.current["classes"]
        is_new = classes is not before.get("classes")
        if is_new or earlier is None or earlier.levels != answer.levels:
            classes.colormap = _colours(answer.levels)
        if is_fresh or self.current != before:
            for layer in self.current.values():
                layer.visible = True
            classes.visible = "objects" not in self.current  # which would hide each other
            self.place(source)
        if "objects" in self.current:
            rows = [row for part in answer.objects.values() for row in part.rows]
            columns = {name: [row[name] for row in rows] for name in _FEATURES}
            self.current["objects"].features = {"index": [row["object"] for row in rows], **columns}

    def place(self, source: Any) -> None:
        for layer in self.current.values():
            if shows_result_of(layer, source):
                for name in _PLACING:
                    setattr(layer, name, getattr(source, name))

    def _update(self, kind: str, source: Any, levels: list[Any]) -> None:
        layers, previous = self._viewer.layers, self.current.pop(kind, None)
        marked = (layer for layer in layers if _MARKS[kind] in layer.metadata and shows_result_of(layer, source))
        own = next((layer for layer in marked if layer.ndim == source.ndim), None)
        if previous is not None and previous is not own:
            previous.visible = False
        if not levels:
            if own is not None:
                layers.remove(own)
            return
        data = levels if source.multiscale else levels[0]
        if own is None:
            own = self._added(kind, source, data)
        else:
            own.data = data
        if kind == "prepared":
            own.reset_contrast_limits_range()
            own.reset_contrast_limits()
        else:
            _lock(own)
        self.current[kind] = own

    def _added(self, kind: str, source: Any, data: Any) -> Any:
        settings = {name: getattr(source, name) for name in _PLACING}
        settings |= {"name": f"{source.name} {kind}", "multiscale": source.multiscale}
        if kind == "prepared":
            layer = Image(data, rgb=False, **settings)
        else:
            layer = Labels(data, opacity=0.5, **settings)
            # Paint would be lost at the next change, and Save would not write it.
            layer.events.editable.connect(partial(_lock, layer))
        layer.metadata[_MARKS[kind]] = source.unique_id, layer.unique_id
        selected = set(self._viewer.layers.selection)
        self._viewer.add_layer(layer)
        self._viewer.layers.selection = selected
        return layer


def _lock(layer: Any, _: object = None) -> None:
    layer.editable = False


def _colours(levels: int) -> Any:
    """The darkest class and ignored pixels let the image through."""
    colours: dict[int | None, Any] = dict.fromkeys((None, 0), (0, 0, 0, 0))
    colours |= {number: (*display_palette(levels)[number] / 255, 1) for number in range(1, levels + 1)}
    return DirectLabelColormap(color_dict=colours)
