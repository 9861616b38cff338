"""The real widget in a real viewer."""

import shlex
import threading
import time
import warnings
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
from PIL import Image

from otsu_cbo import find_thresholds, segment, segment_each
from otsu_cbo._pipeline import measuring
from tests.steps import scenes
from tests.support import CAMERA, LAKE, ROOT, pixels

with warnings.catch_warnings(action="ignore"):
    import napari
    from qtpy.QtCore import QPoint, Qt
    from qtpy.QtTest import QTest
    from qtpy.QtWidgets import QAbstractSpinBox, QApplication, QCheckBox, QComboBox, QSlider

# napari's own dependencies warn of deprecations.
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::ResourceWarning"
)
VOLUME = scenes.phases((6, 40, 48))[0]


@pytest.fixture(scope="module")
def opened():
    with warnings.catch_warnings(action="ignore"):
        viewer = napari.Viewer()
    yield viewer
    with warnings.catch_warnings(action="ignore"):
        viewer.close()


@pytest.fixture
def viewer(opened):
    yield opened
    opened.layers.clear()


@pytest.fixture
def widget(viewer):
    dock, widget = viewer.window.add_plugin_dock_widget("otsu-cbo")
    yield widget
    viewer.layers.clear()
    viewer.window.remove_dock_widget(dock)


def settled(widget):
    """The labels, once the progress bar rests."""
    deadline = time.monotonic() + 60
    QTest.qWait(5)
    while widget.progress.value() >= 0 or not widget.progress.maximum():
        assert time.monotonic() < deadline
        QApplication.processEvents()
        time.sleep(0.002)
    return widget.output and widget.output.data


def drag(widget, number, pixels_right):
    view = widget.histogram
    start = QPoint(round(view.places()[number]), 40)
    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(view, start + QPoint(pixels_right, 0))
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton, pos=start + QPoint(pixels_right, 0))


def by_command(cli, widget):
    program, *arguments = shlex.split(widget.command.toPlainText())
    assert (program, cli(*arguments, "--jobs=1", "--out-dir=by command").status) == ("otsu-cbo", 0)
    (path,) = Path("by command").glob("*_labels.*")
    labels = tifffile.imread(path) if path.suffix == ".tif" else pixels(path)
    path.unlink()
    return labels


@pytest.fixture
def counts(monkeypatch):
    """The thread of each count of the pixels."""
    threads, count_pixels = [], measuring.count_pixels
    monkeypatch.setattr(
        measuring, "count_pixels", lambda raster: threads.append(threading.current_thread()) or count_pixels(raster)
    )
    return threads


def test_labels_follow_the_controls_and_the_layer_without_counting_again(viewer, widget, counts):
    layer = viewer.add_image(CAMERA, scale=(2, 3), translate=(5, 7), units="um")
    np.testing.assert_array_equal(settled(widget), segment(CAMERA).labels)
    widget.controls.levels.setValue(2)
    widget.controls.criterion.setCurrentText("kapur")
    widget.controls.method.setCurrentText("exact")
    expected = segment(CAMERA, 2, criterion="kapur", method="exact")
    np.testing.assert_array_equal(settled(widget), expected.labels)
    assert sum(thread is not threading.main_thread() for thread in counts) == 1
    assert [widget.table.rowCount(), widget.table.horizontalHeaderItem(4).text()] == [3, "micrometer^2"]
    assert float(widget.table.item(1, 4).text().replace(",", "")) == 6 * expected.classes[1].pixels
    layer.translate = (1, 2)
    assert (list(widget.output.scale), list(widget.output.translate), len(viewer.layers)) == ([2, 3], [1, 2], 2)


@pytest.mark.parametrize(
    "image", [CAMERA, (CAMERA + np.random.default_rng(0).random(CAMERA.shape) - 99)], ids=["uint8", "binned"]
)
def test_a_drag_gives_new_labels_and_their_gap_and_the_command_repeats_it(cli, viewer, widget, image):
    Path("it's a $folder").mkdir()
    tifffile.imwrite("it's a $folder/a b.tif", image)
    viewer.open("it's a $folder/a b.tif", plugin="napari")
    best = settled(widget)
    np.testing.assert_array_equal(by_command(cli, widget), best)
    drag(widget, 1, 15)
    labels, thresholds = settled(widget), widget.answer.frames[0].result.thresholds
    assert (thresholds != find_thresholds(image).thresholds).tolist() == [False, True, False, False, False]
    np.testing.assert_array_equal(labels, np.digitize(image, thresholds, right=True))
    assert f"{segment(image, thresholds=thresholds).gap_db:.3g} dB from the optimum" in widget.verdict.text()
    np.testing.assert_array_equal(by_command(cli, widget), labels)
    widget.search_button.click()
    np.testing.assert_array_equal(settled(widget), best)


def test_a_preset_with_changed_steps_and_a_mask(cli, viewer, widget):
    page, mask = scenes.page()[0], np.tri(160, 240, 60, dtype=np.uint8)
    Path("pages").mkdir()
    Image.fromarray(page).save("pages/page.png")
    Image.fromarray(mask).save("mask.png")
    viewer.open("pages/page.png", plugin="napari")
    (layer,) = viewer.open("mask.png", plugin="napari", layer_type="labels")
    widget.mask_box.setCurrentText(layer.name)
    widget.controls.preset.setCurrentText("document")
    widget.controls.sizes["smooth"].setValue(0)
    widget.controls.sizes["min_size"].setValue(9)
    expected = segment(page, preset="document", smooth=0, min_size=9, mask=mask).labels
    np.testing.assert_array_equal(settled(widget), expected)
    np.testing.assert_array_equal(by_command(cli, widget), expected)
    drag(widget, 0, -20)
    np.testing.assert_array_equal(settled(widget), by_command(cli, widget))
    layer.paint((150, 10), 0)
    assert settled(widget)[150, 10] == 255
    assert "save the mask layer" in widget.messages.text()


@pytest.mark.parametrize(("colour", "channel"), [("luma", None), ("green", 1), ("lab-b", "lab-b")])
def test_colour(viewer, widget, colour, channel):
    viewer.add_image(pixels(LAKE, "RGB"))
    widget.controls.colour.setCurrentText(colour)
    np.testing.assert_array_equal(settled(widget), segment(LAKE, channel=channel).labels)


def test_a_calibrated_stack_keeps_its_placement(cli, viewer, widget):
    Path("in").mkdir()
    metadata = {"axes": "ZYX", "spacing": 4, "unit": "um"}
    tifffile.imwrite("in/a.tif", VOLUME, imagej=True, resolution=(1, 1), metadata=metadata)
    viewer.open("in/a.tif", plugin="napari")
    widget.controls.sizes["smooth"].setValue(1.5)
    np.testing.assert_array_equal(settled(widget), by_command(cli, widget))
    widget.content.setCurrentText("binary")
    widget.foreground.setText("0, 2")
    widget.save(Path("saved.tif"))
    settled(widget)
    expected = segment("in/a.tif", smooth=1.5).save("expected.tif", "binary", foreground=[0, 2])
    assert Path("saved.tif").read_bytes() == expected.read_bytes()
    widget.save(Path("in/a.tif"))
    settled(widget)
    assert "overwrite the input" in widget.messages.text()


@pytest.mark.parametrize("lazy", [False, True])
def test_a_time_series_shows_the_frame_in_view(viewer, widget, lazy):
    series = np.array([VOLUME, VOLUME * 2])
    viewer.add_image(da.from_array(series, (1, 2, 20, 20)) if lazy else series)
    widget.controls.per_frame.setChecked(True)
    expected = segment_each(series, per_frame=True)
    np.testing.assert_array_equal(np.asarray(settled(widget)), expected.labels)
    for frame in (1, 0):
        viewer.dims.set_point(0, frame)
        assert widget.table.item(0, 2).text() == f"{expected[frame].classes[0].mean:.2f}"


@pytest.mark.parametrize("smooth", [0, 1])
@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_a_multiscale_layer(viewer, widget, wrap, smooth):
    viewer.add_image([wrap(CAMERA[::step, ::step]) for step in (1, 2, 4)], multiscale=True)
    settled(widget)
    widget.controls.sizes["smooth"].setValue(smooth)
    levels, expected = settled(widget), segment(CAMERA, smooth=smooth).labels
    for level, step in zip(levels, (1, 2, 4), strict=True):
        assert isinstance(level, type(wrap(CAMERA)))
        np.testing.assert_array_equal(np.asarray(level), expected[::step, ::step])


def test_a_newer_request_supersedes_those_before_it(viewer, widget, monkeypatch):
    gate, answers, count_pixels = threading.Event(), [], measuring.count_pixels
    monkeypatch.setattr(measuring, "count_pixels", lambda raster: gate.wait(60) and count_pixels(raster))
    widget.worker.answered.connect(lambda answer: answers.append(answer.request.choices.levels))
    viewer.add_image(CAMERA)
    for levels in (1, 2, 3, 4):
        widget.controls.levels.setValue(levels)
    assert widget.output is None
    gate.set()
    assert settled(widget).max() == 4
    assert len(answers) <= 2


def test_warnings_and_errors_are_plain_text_in_the_widget(viewer, widget):
    viewer.add_image(np.zeros((30, 30)))
    viewer.add_labels(np.ones((30, 30), np.uint8), name="<b>mask</b>")
    widget.mask_box.setCurrentIndex(1)
    settled(widget)
    assert widget.messages.textFormat() == Qt.TextFormat.PlainText
    assert all(words in widget.messages.text() for words in ("Warning: the image is constant", "<b>mask</b>.tif"))
    widget.controls.sizes["smooth"].setValue(900)
    settled(widget)
    assert widget.messages.text().startswith("Error: smooth is 900")
    assert (widget.output.visible, widget.save_button.isEnabled()) == (False, False)
    widget.controls.sizes["smooth"].setValue(0)
    settled(widget)
    assert widget.output.visible


def test_each_image_has_one_locked_layer_of_classes_which_can_mask_another(viewer, widget):
    for name in "ab":
        viewer.add_image(CAMERA, name=name)
    for name in "abab":
        widget.image_box.setCurrentText(name)
        settled(widget)
    shown = [(layer.name, layer.visible, layer.editable) for layer in viewer.layers[2:]]
    assert shown == [("a classes", False, False), ("b classes", True, False)]
    widget.mask_box.setCurrentText("a classes")
    assert (settled(widget) == 255).sum() == segment(CAMERA).classes[0].pixels
    viewer.layers["a classes"].translate = (9, 9)
    settled(widget)
    assert "pixel for pixel" in widget.messages.text()


def test_a_duplicate_of_the_classes_is_never_written_to(viewer, widget):
    viewer.add_image(CAMERA)
    settled(widget)
    data, state, _ = widget.output.as_layer_data_tuple()
    copy = viewer.add_labels(np.full_like(data, 3), name="corrected", metadata=dict(state["metadata"]))
    viewer.layers.remove(widget.output)
    widget.controls.levels.setValue(2)
    np.testing.assert_array_equal(settled(widget), segment(CAMERA, 2).labels)
    assert (copy.data == 3).all()
    assert widget.mask_box.findText("corrected") > 0


def test_ignored_pixels_of_a_label_file_are_outside(cli, viewer, widget):
    Path("in").mkdir()
    Image.fromarray(CAMERA).save("in/a.png")
    segment(CAMERA, 1, mask=np.tri(512)).save("own.tif", "labels")
    viewer.open("in/a.png", plugin="napari")
    viewer.open("own.tif", plugin="napari", layer_type="labels")
    widget.mask_box.setCurrentText("own")
    np.testing.assert_array_equal(settled(widget), segment(CAMERA, mask="own.tif").labels)


def test_undo_on_the_mask_is_followed(viewer, widget):
    viewer.add_image(CAMERA)
    mask = viewer.add_labels(np.zeros(CAMERA.shape, np.uint8), name="mask")
    widget.mask_box.setCurrentText("mask")
    mask.brush_size = 90
    for place in ((100, 200), (300, 300)):
        mask.paint(place, 1)
        settled(widget)
    mask.undo()
    np.testing.assert_array_equal(settled(widget) != 255, mask.data > 0)


def test_a_dragged_threshold_outlasts_cleaning_but_not_smoothing(viewer, widget):
    viewer.add_image(CAMERA)
    settled(widget)
    drag(widget, 2, 10)
    settled(widget)
    dragged = widget.answer.frames[0].result.thresholds
    widget.controls.sizes["min_size"].setValue(30)
    np.testing.assert_array_equal(settled(widget), segment(CAMERA, thresholds=dragged, min_size=30).labels)
    widget.controls.sizes["smooth"].setValue(1)
    np.testing.assert_array_equal(settled(widget), segment(CAMERA, smooth=1, min_size=30).labels)


def test_the_command_for_a_folder_of_slices_writes_the_chosen_content(cli, viewer, widget):
    Path("stack").mkdir()
    for number, plane in enumerate(VOLUME):
        tifffile.imwrite(f"stack/z{number}.tif", plane)
    viewer.open("stack", plugin="napari")
    labels = np.asarray(settled(widget))
    widget.content.setCurrentText("binary")
    widget.foreground.setText("0, 2")
    assert cli(*shlex.split(widget.command.toPlainText())[1:]).status == 0
    np.testing.assert_array_equal(tifffile.imread("outputs/stack_labels.tif"), labels)
    np.testing.assert_array_equal(tifffile.imread("outputs/stack_binary.tif") > 0, np.isin(labels, [0, 2]))


def test_the_classes_of_the_chosen_image_lie_on_top(viewer, widget):
    for name in ("first", "second", "first"):
        if name not in viewer.layers:
            viewer.add_image(CAMERA, name=name)
        widget.image_box.setCurrentText(name)
        settled(widget)
        assert viewer.layers[-1].name == f"{name} classes"


@pytest.mark.parametrize(
    "options",
    [
        "--classes 3 --smooth 1.234 --flatten dark --even-contrast --ignore-value 0 --valid-range=,3000",
        "--levels 2 --per-slice --criterion tsallis --q 3 --seed 4",
        "--thresholds 1300,2000 --min-size 5",
    ],
)
def test_a_preset_file_gives_the_commands_labels_and_is_saved_again(cli, viewer, widget, options):
    Path("in").mkdir()
    tifffile.imwrite("in/a.tif", VOLUME)
    assert cli("segment", "in/a.tif", *options.split(), "--labels=l.npy", "--save-preset=mine.toml").status == 0
    viewer.open("in/a.tif", plugin="napari")
    widget.load_preset(Path("mine.toml"))
    np.testing.assert_array_equal(settled(widget), np.load("l.npy"))
    np.testing.assert_array_equal(by_command(cli, widget), np.load("l.npy"))
    widget.controls.sizes["despeckle"].setValue(3)
    labels = settled(widget)
    widget.save_preset(Path("changed.toml"))
    assert cli("segment", "in/a.tif", "--preset=changed.toml", "--labels=changed.npy").status == 0
    np.testing.assert_array_equal(labels, np.load("changed.npy"))
    assert (labels != np.load("l.npy")).any()


def test_a_wrong_preset_file_is_named(viewer, widget):
    Path("mine.toml").write_text("smoth = 1")
    widget.load_preset(Path("mine.toml"))
    assert "nearest is smooth" in widget.messages.text()


def test_fit_follows_the_strokes_and_its_preset_can_be_saved(viewer, widget):
    truth = scenes.blobs((64, 64), 2)
    image = scenes.noisy(100 + 60 * truth, 35).astype(np.float32)
    viewer.add_image(image)
    settled(widget)
    widget.fit_button.click()
    assert "choose that as Strokes" in widget.messages.text()

    strokes = viewer.add_labels(np.zeros(truth.shape, np.uint8), name="strokes")
    widget.strokes_box.setCurrentText("strokes")
    strokes.data[4::8] = 1
    widget.fit_button.click()
    settled(widget)
    assert "only the value 1" in widget.messages.text()

    strokes.data[4::8] = truth[4::8] + 1
    widget.fit_button.click()
    labels = settled(widget)
    assert (labels == truth).mean() > 0.9 > (segment(image, 1).labels == truth).mean()
    assert (widget.controls.preset.currentText(), widget.messages.text()[:12]) == ("fitted", "Fitted: Dice")
    widget.save_preset(Path("fitted.toml"))
    np.testing.assert_array_equal(segment(image, preset="fitted.toml").labels, labels)


def test_objects_and_the_prepared_image_are_shown_and_the_command_counts_the_same(cli, viewer, widget):
    source = ROOT / "docs/examples/nuclei.tif"
    Path("in").mkdir()
    Path("in/a.tif").write_bytes(source.read_bytes())
    viewer.open("in/a.tif", plugin="napari")
    widget.controls.preset.setCurrentText("nuclei")
    widget.controls.split.setChecked(True)
    widget.controls.shows_prepared.setChecked(True)
    labels, expected = settled(widget), segment(source, preset="nuclei")
    np.testing.assert_array_equal(viewer.layers["a objects"].data, expected.objects(split=True).labels)
    assert "Objects: 35" in widget.messages.text()
    assert ((viewer.layers["a prepared"].data > expected.thresholds[0]) == labels).mean() > 0.999
    assert (widget.image_box.count(), widget.mask_box.count()) == (1, 1)
    by_command(cli, widget)
    np.testing.assert_array_equal(tifffile.imread("by command/a_cbo_1_objects.tif"), viewer.layers["a objects"].data)
    for box in (widget.controls.counts_objects, widget.controls.shows_prepared):
        box.setChecked(False)
    settled(widget)
    assert [(layer.name, layer.visible) for layer in viewer.layers] == [("a", True), ("a classes", True)]
    assert "split" not in widget.command.toPlainText()


def test_it_says_when_a_drag_is_dropped_and_its_histogram_spans_the_data(viewer, widget):
    viewer.add_image(CAMERA // 8 + 10)
    settled(widget)
    assert (widget.answer.frames[0].bars.low, widget.answer.frames[0].bars.high) == (9.5, 41.5)
    drag(widget, 2, 25)
    settled(widget)
    for sigma, dropped in ((1, True), (2, False)):
        widget.controls.sizes["smooth"].setValue(sigma)
        settled(widget)
        assert ("dropped" in widget.messages.text()) == dropped


def test_it_fits_a_laptops_screen_and_explains_its_controls(viewer, widget):
    viewer.add_image(pixels(LAKE, "RGB"))
    widget.controls.folded.expand(animate=False)
    settled(widget)
    QTest.qWait(50)
    needed = widget.widget().minimumSizeHint()
    assert (needed.width() < 520, needed.height() < 640) == (True, True), needed
    for kind in (QAbstractSpinBox, QCheckBox, QComboBox, QSlider):
        assert all(control.toolTip() for control in widget.findChildren(kind))
    assert widget.controls.sizes["smooth"].suffix() == " px"
