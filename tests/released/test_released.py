"""Programs written against a release keep working, and what they stored keeps opening."""

import json
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import otsu_cbo
from tests.released import snapshot

RELEASE = Path(__file__).parent / "0.1.0"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
PICKLED = json.loads((RELEASE / "pickled.json").read_text())


def unpickled(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def released_part(today, released):
    """Today's value without the fields added since."""
    if isinstance(released, dict):
        return {key: released_part(today[key], entry) for key, entry in released.items()}
    if isinstance(released, list):
        return [released_part(*pair) for pair in zip(today, released, strict=True)]
    return today


def test_names_and_attributes():
    today = snapshot.library()
    assert set(today["names"]) >= set(INTERFACE["names"])
    for name, attributes in INTERFACE["attributes"].items():
        assert set(today["attributes"][name]) >= set(attributes), name


@pytest.mark.parametrize("name", INTERFACE["signatures"])
def test_signatures(name):
    released, today = INTERFACE["signatures"][name], snapshot.library()["signatures"][name]
    positional = [key for key, (kind, _) in released.items() if kind.startswith("POSITIONAL")]
    assert released_part(today, released) == released
    assert list(today)[: len(positional)] == positional
    assert [key for key, (_, default) in today.items() if key not in released and default is None] == []


def test_flags():
    today = snapshot.flags()
    for command, flags in INTERFACE["flags"].items():
        assert set(today[command]) >= set(flags), command


def test_json_fields_csv_columns_and_file_names():
    today, _ = snapshot.outputs()
    for name, fields in INTERFACE["fields"].items():
        assert set(today["fields"][name]) >= set(fields), name
    assert today["columns"][: len(INTERFACE["columns"])] == INTERFACE["columns"]
    assert set(today["files"]) >= set(INTERFACE["files"])


def test_published_searches_repeat_their_seeded_results():
    today = snapshot.seeded_runs()
    for name, numbers in INTERFACE["seeded_runs"].items():
        assert today[name] == pytest.approx(numbers, rel=1e-9), name


@pytest.mark.parametrize("name", PICKLED)
def test_pickles_open_whole(name):
    value = unpickled(name)
    for opened in (value, pickle.loads(pickle.dumps(value))):
        assert released_part(snapshot.content(opened), PICKLED[name]) == PICKLED[name]


def test_pickled_histograms_and_settings_still_work():
    pooled = unpickled("histogram") + otsu_cbo.Histogram.of(snapshot.SMALL)
    cbo, pso, tsallis = unpickled("settings")
    expected = unpickled("thresholding").thresholds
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


def test_saved_thresholds_still_apply(cli):
    snapshot.write_inputs()
    saved = {name: json.loads((RELEASE / f"{name}.json").read_text()) for name in ("segment", "per-channel", "report")}

    def applied(image, name, *options):
        return cli("segment", f"in/{image}.png", "--thresholds", RELEASE / f"{name}.json", "--json", *options).json

    assert applied("grey", "segment")["classes"] == saved["segment"]["classes"]
    parts = applied("colour", "per-channel", "--per-channel")["parts"]
    assert [part["classes"] for part in parts] == [part["classes"] for part in saved["per-channel"]["parts"]]
    (pooled,) = [entry for entry in saved["report"]["pooled"] if entry["method"] == "cbo"]
    assert applied("grey", "report")["thresholds"] == pooled["thresholds"]
