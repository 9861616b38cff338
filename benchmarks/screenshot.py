"""Take the manual's picture of the widget, on a laptop's screen: python -m benchmarks.screenshot"""

import os

import napari
from qtpy.QtTest import QTest

from .pictures import DOCS


def main() -> None:
    os.chdir(DOCS / "examples")
    viewer = napari.Viewer()
    _, widget = viewer.window.add_plugin_dock_widget("otsu-cbo")
    viewer.open("nuclei.tif", plugin="napari")
    widget.controls.preset.setCurrentText("nuclei")
    widget.controls.split.setChecked(True)
    widget.controls.folded.expand(animate=False)
    viewer.window.resize(1366, 700)
    QTest.qWait(4000)
    viewer.reset_view()
    viewer.screenshot(str(DOCS / "images" / "napari.png"), canvas_only=False, flash=False)
    viewer.close()


if __name__ == "__main__":
    main()
