"""Programs written against a release keep working, and what they stored keeps opening."""

import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import otsu_cbo
from tests.released import snapshot

RELEASES = {name: Path(__file__).parent / name for name in ("0.1.0", "0.2.0")}


def stored(release, name):
    return json.loads((RELEASES[release] / f"{name}.json").read_text())


def unpickled(release, name):
    return pickle.loads((RELEASES[release] / f"{name}.pickle").read_bytes())


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def interface(release):
    return stored(release, "interface")


def released_part(today, released):
    """Today's value without the fields added since."""
    if isinstance(released, dict):
        return {key: released_part(today[key], entry) for key, entry in released.items()}
    if isinstance(released, list):
        return [released_part(*pair) for pair in zip(today, released, strict=True)]
    return today


def test_names_and_attributes(interface):
    today = snapshot.library()
    assert set(today["names"]) >= set(interface["names"])
    for name, attributes in interface["attributes"].items():
        assert set(today["attributes"][name]) >= set(attributes), name


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in RELEASES for name in stored(release, "interface")["signatures"]],
)
def test_signatures(interface, name):
    released, today = interface["signatures"][name], snapshot.library()["signatures"][name]
    positional = [key for key, (kind, _) in released.items() if kind.startswith("POSITIONAL")]
    assert released_part(today, released) == released
    assert list(today)[: len(positional)] == positional
    assert [key for key, (_, default) in today.items() if key not in released and default is None] == []


def test_flags(interface):
    today = snapshot.flags()
    for command, flags in interface["flags"].items():
        assert set(today[command]) >= set(flags), command


def test_json_fields_csv_columns_and_file_names(interface):
    today, _ = snapshot.outputs()
    for name, fields in interface["fields"].items():
        assert set(today["fields"][name]) >= set(fields), name
    assert today["columns"][: len(interface["columns"])] == interface["columns"]
    class_columns = interface.get("class_columns", [])
    assert today["class_columns"][: len(class_columns)] == class_columns
    assert set(today["files"]) >= set(interface["files"])


def test_published_searches_repeat_their_seeded_results(interface):
    today = snapshot.seeded_runs()
    for name, numbers in interface["seeded_runs"].items():
        assert today[name] == pytest.approx(numbers, rel=1e-9), name


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in stored(release, "pickled")]
)
def test_pickles_open_whole(release, name):
    value, pickled = unpickled(release, name), stored(release, "pickled")
    for opened in (value, pickle.loads(pickle.dumps(value))):
        assert released_part(snapshot.content(opened), pickled[name]) == pickled[name]


def test_pickled_histograms_and_settings_still_work(release):
    pooled = unpickled(release, "histogram") + otsu_cbo.Histogram.of(snapshot.SMALL)
    cbo, pso, tsallis = unpickled(release, "settings")
    expected = unpickled(release, "thresholding").thresholds
    for method in (cbo, pso):
        np.testing.assert_array_equal(otsu_cbo.find_thresholds(pooled, 3, method=method).thresholds, expected)
    assert tsallis == otsu_cbo.Tsallis(2)


@pytest.mark.parametrize(
    "name",
    [
        "_calls.segmentation:_lazy_image",
        "_pixels.distributed:_on_chunk",
        "_pixels.grey:GreyRule",
        "_pixels.labelling:label_pixels",
        "_pixels.raster:Raster",
    ],
)
def test_what_a_pickled_dask_result_names_is_still_there(name):
    """No such pickle is stored, since it opens only with the Dask release that made it."""
    assert callable(pkgutil.resolve_name(f"otsu_cbo.{name}"))


def test_saved_thresholds_still_apply(cli, release):
    snapshot.write_inputs()
    saved = {name: stored(release, name) for name in ("segment", "per-channel", "report")}

    def applied(image, name, *options):
        return cli(
            "segment", f"in/{image}.png", "--thresholds", RELEASES[release] / f"{name}.json", "--json", *options
        ).json

    assert applied("grey", "segment")["classes"] == saved["segment"]["classes"]
    parts = applied("colour", "per-channel", "--per-channel")["parts"]
    assert [part["classes"] for part in parts] == [part["classes"] for part in saved["per-channel"]["parts"]]
    (pooled,) = [entry for entry in saved["report"]["pooled"] if entry["method"] == "cbo"]
    assert applied("grey", "report")["thresholds"] == pooled["thresholds"]


@pytest.mark.parametrize("name", [*snapshot.WITH_STEPS, "pooled-document"])
def test_thresholds_saved_with_steps_give_nearly_their_labels(cli, name):
    """A better filter may move a few pixels at the objects' edges."""
    snapshot.write_inputs()
    run = name.removeprefix("pooled-")
    saved = RELEASES["0.2.0"] / f"{name}.json"
    assert cli("segment", snapshot.WITH_STEPS[run][0], "--thresholds", saved, "--labels", "again.npy").status == 0
    with np.load(RELEASES["0.2.0"] / "labels.npz") as labels:
        then, now = labels[run], np.load("again.npy")
    for number in np.unique(then):
        both = ((then == number) & (now == number)).sum()
        assert 2 * both / ((then == number).sum() + (now == number).sum()) > 0.97
