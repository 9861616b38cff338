"""From a drag to new labels on 25 megapixels, in a real viewer: python -m benchmarks.widget"""

import time

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, Qt

import otsu_cbo

from .common import deepened, describe_machine, duration, enlarged, print_header, print_row


def after(worker, action) -> tuple[float, float]:
    """The seconds until the labels are ready, and until the layer and the widget have them."""
    loop, ready = QEventLoop(), []
    note = worker.answered.connect(lambda _: ready.append(time.perf_counter()), Qt.ConnectionType.DirectConnection)
    worker.answered.connect(loop.quit)
    started = time.perf_counter()
    action()
    loop.exec()
    shown = time.perf_counter()
    worker.disconnect(note)
    return ready[0] - started, shown - started


def main() -> None:
    describe_machine("napari")
    viewer = napari.Viewer(show=False)  # drawing is the graphics card's matter
    _, widget = viewer.window.add_plugin_dock_widget("otsu-cbo")
    grey = enlarged("camera.png", 5000)
    print_header("Type", "`apply_thresholds`", "Labels ready", "Ratio (range of 5)", "In the layer")
    for image in (grey, deepened(grey, np.uint16), deepened(grey, np.float32)):
        viewer.layers.clear()
        after(widget.worker, lambda image=image: viewer.add_image(image))
        thresholds, times = widget.answer.frames[0].result.thresholds, []
        for turn in range(50):
            value = float(thresholds[2]) * (0.9 if turn % 2 else 1.1)
            drag = after(widget.worker, lambda value=value: widget.histogram.move_threshold(2, value))
            started = time.perf_counter()
            otsu_cbo.apply_thresholds(image, thresholds)
            times.append((time.perf_counter() - started, *drag))
        rounds = np.median(np.reshape(times, (5, -1, 3)), axis=1)
        plain, ready, shown = map(duration, np.median(rounds, axis=0))
        shares = rounds[:, 1] / rounds[:, 0]
        print_row(
            [image.dtype, plain, ready, f"{np.median(shares):.2f} ({shares.min():.2f} to {shares.max():.2f})", shown]
        )
    viewer.close()


if __name__ == "__main__":
    main()
