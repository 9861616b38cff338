"""Record what a release promises: python -m tests.released.snapshot FOLDER, with that release installed.

The tests call the same functions on today's code and compare the two.
"""

import contextlib
import csv
import inspect
import io
import json
import pickle
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import tifffile
import typer.main
from PIL import Image

import otsu_cbo
from otsu_cbo import optimize
from otsu_cbo._cli import app as command_line
from otsu_cbo._cli.app import run
from tests.support import CAMERA, LAKE, ROOT, pixels

SMALL = CAMERA[::32, ::32]
EXAMPLES = ROOT / "docs" / "examples"
# Runs whose JSON is stored with its labels. The inputs are those of `write_inputs`.
WITH_STEPS = {
    "document": ["page.npy", "--preset", "document"],
    "nuclei": ["nuclei.npy", "--preset", "nuclei"],
    "phases": ["rock.npy", "--preset", "phases", "--classes", 3],
    "flattened": ["page.npy", "--despeckle", 3, "--flatten", "light", "--classes", 3],
    "two-tone": ["two-tone.npy", "--flatten", "light", "--classes", 3],
    "colour": ["in/colour.png", "--channel", "lab-b", "--smooth", 1, "--classes", 2, "--clean", 1],
}


def parameters(function):
    """Each public parameter's kind and default, in order."""
    return {
        name: [one.kind.name, None if one.default is one.empty else repr(one.default)]
        for name, one in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    }


def attributes(kind):
    return sorted(name for name in {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} if name[0] != "_")


def library():
    named = {name: getattr(otsu_cbo, name) for name in otsu_cbo.__all__}
    named |= {f"optimize.{name}": getattr(optimize, name) for name in optimize.__all__}
    named["Histogram.of"] = otsu_cbo.Histogram.of
    own = {name: one for name, one in named.items() if not (inspect.isclass(one) and issubclass(one, Exception | str))}
    return {
        "names": sorted(named),
        "signatures": {name: parameters(one) for name, one in own.items() if callable(one)},
        "attributes": {name: attributes(one) for name, one in own.items() if inspect.isclass(one)},
    }


def flags():
    app = getattr(command_line, "app", None) or command_line.build_app()  # 0.1.0 built it on import
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for option in command.params for flag in option.opts if flag.startswith("-"))
        for name, command in commands.items()
    }


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert run([str(argument) for argument in arguments]) == 0
    return out.getvalue()


def fields(content, prefix=""):
    """Every key of a JSON value, as a dotted path."""
    if isinstance(content, list):
        return {name for entry in content for name in fields(entry, prefix)}
    if not isinstance(content, dict):
        return set()
    return {name for key, value in content.items() for name in (prefix + key, *fields(value, f"{prefix}{key}."))}


def columns(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return next(csv.reader(file))


def write_inputs():
    Path("in").mkdir()
    Image.fromarray(SMALL).save("in/grey.png")
    Image.fromarray(pixels(LAKE)[::32, ::32]).save("in/colour.png")
    np.save("volume.npy", CAMERA[:24, :32].reshape(3, 8, 32))
    page = pixels(EXAMPLES / "page.png", "L")
    np.save("page.npy", page)
    np.save("two-tone.npy", np.where(np.indices((60, 80)).sum(axis=0) % 20 < 3, 40, 200).astype(np.uint8))
    np.save("nuclei.npy", tifffile.imread(EXAMPLES / "nuclei.tif"))
    np.save("rock.npy", tifffile.imread(EXAMPLES / "rock.tif")[:8])
    np.save("truth.npy", SMALL > 100)


def outputs():
    """Run each command in the current folder, and describe what it printed and wrote."""
    write_inputs()
    printed = {
        "segment": command("segment", "in/grey.png", "--levels", 3, "--json"),
        "per-channel": command("segment", "in/colour.png", "--levels", 2, "--per-channel", "--json"),
        "volume": command("segment", "volume.npy", "--thresholds", "198,200", "--json"),
        "compare": command("compare", "in/grey.png", "--levels", "2,4", "--runs", 2, "--json"),
    }
    printed["scored"] = command("segment", "in/grey.png", "--classes", 2, "--truth", "truth.npy", "--json")
    for name, arguments in WITH_STEPS.items():
        printed[name] = command("segment", *arguments, "--labels", f"{name}_labels.npy", "--json")
    command("batch", "page.npy", "--preset", "document", "--pooled", "--binary", "--jobs", 1, "-o", "pages")
    printed["pooled-document"] = Path("pages/report.json").read_text(encoding="utf-8")
    command("batch", "in", "--levels", 6, "--pooled", "--labels", "--latex", "--jobs", 1)
    printed["report"] = Path("outputs/report.json").read_text(encoding="utf-8")
    described = {
        "fields": {name: sorted(fields(json.loads(text))) for name, text in printed.items()},
        "columns": columns("outputs/report.csv"),
        "class_columns": columns("outputs/classes.csv"),
        "files": sorted(path.name for path in Path("outputs").glob("[!.]*")),
    }
    return described, printed


def seeded_runs():
    """The searches as published, and the engine at its defaults."""
    runs = {}
    for method in ("cbo", "pso"):
        for seed, levels in enumerate((3, 8)):
            found = otsu_cbo.find_thresholds(CAMERA, levels, method=method, plain=True, seed=seed)
            runs[f"{method}, {levels} levels"] = [*found.thresholds.tolist(), found.evaluations, found.iterations]
        result = optimize.minimize(lambda x: np.abs(x - 1).sum(axis=1), [(-5, 5)] * 3, method=method, seed=2)
        runs[f"{method}, minimize"] = [*result.point.tolist(), result.evaluations, result.iterations]
    return runs


def objects():
    """One of everything that a user may have pickled. `write_inputs` must have run."""
    deep = np.random.default_rng(0).random(70_000, dtype=np.float32)
    deep[100:] = np.float32(0.5) + np.arange(69_900, dtype=np.float32) * np.float32(2**-24)
    with ThreadPoolExecutor(1) as thread:
        report = otsu_cbo.batch("in", 2, methods=["exact"], out_dir="pickled", executor=thread)
    seen = []
    result = optimize.minimize(
        lambda x: (x * x).sum(axis=1), [(-1, 1)] * 2, method=optimize.CBO(max_steps=3), callback=seen.append
    )
    return {
        "thresholding": otsu_cbo.find_thresholds(SMALL, 3, method="exact"),
        "binned_thresholding": otsu_cbo.find_thresholds(deep, 3, method="exact"),
        "segmentation": otsu_cbo.segment(SMALL, 3, method="exact", ignore_value=int(SMALL[0, 0])),
        "segmentations": otsu_cbo.segment_each("in/colour.png", 2, method="exact", per_channel=True),
        "comparison": otsu_cbo.compare(SMALL, 2, runs=2),
        "report": report,
        "histogram": otsu_cbo.Histogram.of(SMALL),
        "settings": [otsu_cbo.swarm_settings("cbo"), otsu_cbo.swarm_settings("pso"), otsu_cbo.Tsallis(2)],
        "engine": [result, seen[0]],
        "segmentation_with_steps": otsu_cbo.segment(
            CAMERA[::16, ::16], preset="document", truth=CAMERA[::16, ::16] > 99
        ),
        "thresholding_with_steps": otsu_cbo.find_thresholds(CAMERA[::16, ::16], 2, flatten="dark", min_size=3),
        "histogram_with_steps": otsu_cbo.Histogram.of(SMALL, smooth=1),
    }


def content(value):
    """Everything public in an object, as plain values."""
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.tolist()]
    if isinstance(value, dict):
        return {key: content(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [content(entry) for entry in value]
    if value is None or isinstance(value, str | int | float):
        return value
    if not type(value).__module__.startswith("otsu_cbo"):
        return str(value)
    public = {name: getattr(value, name) for name in attributes(type(value))}
    public = {name: one for name, one in public.items() if not callable(one)}
    return content(public | ({"to_dict": value.to_dict()} if hasattr(value, "to_dict") else {}))


def main(folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        described, printed = outputs()
        stored = objects()
        labels = {name: np.load(f"{name}_labels.npy") for name in WITH_STEPS}
    interface = library() | {"flags": flags()} | described | {"seeded_runs": seeded_runs()}
    (folder / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    np.savez_compressed(folder / "labels.npz", **labels)
    for name in ("segment", "per-channel", "report", "pooled-document", *WITH_STEPS):
        (folder / f"{name}.json").write_text(printed[name])
    for name, value in stored.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
    (folder / "pickled.json").write_text(json.dumps(content(stored)) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
