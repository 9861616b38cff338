import codecs
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio

import otsu_cbo
from otsu_cbo._kernels import extension
from otsu_cbo._pipeline import outputs
from tests.support import LAKE, noise, pixels, psnr


def test_main_job_in_a_process_of_its_own():
    command = [sys.executable, "-m", "otsu_cbo", "segment", LAKE, "--levels", "5"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    grey = pixels(LAKE, "L")
    recomputed = peak_signal_noise_ratio(grey, pixels("outputs/lake_cbo_5.png"))
    labels = np.searchsorted([42, 85, 127, 170, 213], grey)
    uniform = np.array([grey[labels == k].mean() for k in range(6)]).round()[labels]
    assert done.stderr == ""
    assert "51 80 123 162 204" in done.stdout
    assert f"{recomputed:.2f} dB (uniform thresholds: {psnr(grey, uniform, 255):.2f} dB)" in done.stdout
    second = grey[(grey > 51) & (grey <= 80)]
    assert f"1 52 to 80 {second.mean():.2f} {second.size / grey.size:.1%}" in " ".join(done.stdout.split())
    assert all(words in done.stdout for words in ("5 levels (6 classes)", "Optimal     yes", "lake_cbo_5.png"))


def test_json(cli):
    result = cli("segment", LAKE, "--classes", 4, "--seed", 3, "--labels", "l.png", "--plot", "p.png", "--json").json
    library = otsu_cbo.segment(LAKE, 3, seed=3).to_dict()
    assert result.items() >= (library | {"seconds": result["seconds"]}).items()
    assert (result["format_version"], result["input"], result["shape"], result["dtype"]) == (
        1,
        str(LAKE),
        [432, 768],
        "uint8",
    )
    assert result["psnr"] == pytest.approx(
        peak_signal_noise_ratio(pixels(LAKE, "L"), pixels(result["output"])), abs=1e-9
    )
    assert [c["pixels"] for c in result["classes"]] == np.bincount(pixels("l.png").ravel()).tolist()
    assert pixels("p.png").std() > 30


def test_swarm_settings_criteria_and_targets_are_options(cli):
    small = cli("segment", LAKE, "--plain", "--particles", 7, "--max-steps", 2, "--selection", 0, "--json").json
    assert (small["evaluations"], small["optimal"]) == (21, False)
    tsallis = cli("segment", LAKE, "--criterion", "tsallis", "--q", 2, "--json").json
    assert tsallis["criterion_value"] == otsu_cbo.segment(LAKE, criterion=otsu_cbo.Tsallis(2)).criterion_value
    assert "unknown" in cli("segment", LAKE, "--criterion", "valley").out
    reached = cli("segment", LAKE, "--target-psnr", 28, "--json").json
    assert (reached["levels"], Path(reached["output"]).name) == (5, "lake_cbo_5.png")


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--levels 0", "1 to 254"),
        ("--levels 255", "1 to 254"),
        ("--levels five", "whole numbers"),
        ("--levels 2,3", "compare"),
        ("--classes 1", "2 to 255"),
        ("--levels 5 --classes 6", "only one"),
        ("--levels 5 --target-psnr 30", "give one"),
        ("--method best", "uniform, pso, cbo, exact"),
        ("--method pso --drift 0.1", "--drift"),
        ("--method exact --criterion valley", "cannot solve"),
        ("--q 2", "tsallis"),
        ("--seed -1", "seed"),
        ("--particles 1", "at least 2"),
        ("--thresholds 90,40", "ascend"),
        ("--thresholds 40,x", "numbers"),
        ("--ignore-value x", "one number"),
        ("--ignore-value 0 --ignore-value 9", "one number"),
        ("second.png", "batch"),
        ("--channel 0 --per-channel", "only one"),
        ("--plot plot.doc", ".pdf"),
        ("--level 5", "--levels"),
    ],
)
def test_wrong_usage(options, word, cli):
    assert cli("segment", LAKE, *options.split()).refused(2, word)
    assert not Path("outputs").exists()


def test_version_help_and_interrupt(cli, monkeypatch):
    loops = "NumPy" if extension.compiled is None else "compiled"
    assert cli("--version") == (0, f"otsu-cbo {otsu_cbo.__version__}\ninner loops: {loops}\n", "")
    assert (cli("-h").status, cli().status) == (0, 2)
    assert "classes" in cli("segment", "-h").out

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(outputs, "save_all", interrupt)
    assert cli("segment", LAKE).status == 130


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "cp1252"),
    ],
)
def test_saved_thresholds_in_any_encoding(mark, encoding, cli):
    np.save("float.npy", noise((9, 9)).astype(np.float32) / 7)
    first = cli("segment", "float.npy", "--json")
    Path("saved.json").write_bytes(
        mark + first.out.replace("\n", "\r\n").replace("float.npy", "é.npy").encode(encoding)
    )
    again = cli("segment", "float.npy", "--thresholds", "saved.json", "--json").json
    assert (again["classes"], again["method"], again["optimal"]) == (first.json["classes"], "given", True)


def test_typed_thresholds(cli):
    cli("segment", LAKE, "--thresholds", "-3,40,90.5", "--labels", "labels.png")
    np.testing.assert_array_equal(pixels("labels.png"), np.searchsorted([-3, 40, 90.5], pixels(LAKE, "L")))
    assert Path("outputs/lake_given_3.png").exists()
    assert "every pixel in one class" in cli("segment", LAKE, "--thresholds", "0.2,0.5").err


def test_saved_thresholds_for_each_channel(cli):
    first = cli("segment", LAKE, "--per-channel", "--json")
    Path("saved.json").write_text(first.out)
    again = cli("segment", LAKE, "--per-channel", "--thresholds", "saved.json", "--json").json
    assert [part["classes"] for part in again["parts"]] == [part["classes"] for part in first.json["parts"]]
    assert cli("segment", LAKE, "--thresholds", "saved.json").refused(1, "--per-channel")


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("", "not valid JSON"),
        ("7", '"thresholds"'),
        ('{"thresholds": [2, 1]}', "ascend"),
        ('{"format_version": 2}', "upgrade"),
    ],
)
def test_bad_threshold_files(text, word, cli):
    Path("saved.json").write_text(text)
    assert cli("segment", LAKE, "--thresholds", "saved.json").refused(1, "saved.json", word)


def test_file_names_stay_text(cli):
    name = "[red]$x^$\x1b[2J\n.png"
    Path(name).write_bytes(LAKE.read_bytes())
    done = cli("segment", name, "--plot", "plot.svg")
    assert (done.status, done.err) == (0, "")
    assert r"[red]$x^$\x1b[2J\n.png" in done.out
    assert r"[red]$x^$\x1b[2J\n.png" in Path("plot.svg").read_text()
    assert cli("segment", "missing" + name).refused(1, "missing[red]$x^$")
