"""Large folders and large files, through the command: python -m benchmarks.scale (needs about 8 GB of disk)"""

import argparse
import json
import struct
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

import otsu_cbo

from .common import (
    COMMAND,
    SAMPLES,
    deepened,
    describe_machine,
    duration,
    enlarged,
    print_header,
    print_row,
    run_measured,
)


def fill_folder(folder: Path, count: int) -> None:
    """Different 512 x 512 crops of the sample pictures."""
    folder.mkdir()
    sources = [enlarged(path.name, 700) for path in sorted(SAMPLES.glob("*.[pj]*g"))]
    for number, (top, left) in enumerate(np.random.default_rng(0).integers(0, 188, (count, 2))):
        crop = sources[number % len(sources)][top : top + 512, left : left + 512]
        Image.fromarray(crop).save(folder / f"{number}.png", compress_level=1)


def folders(scratch: Path) -> None:
    print_header("Images", "Workers", "Time", "Peak memory, all processes", "Page")
    for count, jobs in ((200, 1), (200, 2), (2000, 2)):
        if not (folder := scratch / f"in{count}").exists():
            fill_folder(folder, count)
        out = scratch / f"out{count}-{jobs}"
        usage = run_measured([*COMMAND, "batch", folder, "--jobs", jobs, "--out-dir", out], scratch)
        page = (out / "report.html").stat().st_size / 1e6
        print_row([f"{count:,}", jobs, duration(usage.seconds), f"{usage.megabytes:.0f} MB", f"{page:.1f} MB"])


def volumes(scratch: Path) -> None:
    print_header("2 GB volume", "Time", "Peak memory", "Same as in memory")
    for name, dtype in (("stack.tif", np.uint16), ("stack.npy", np.uint16), ("stack.tif", np.float32)):
        plane = deepened(enlarged("camera.png", 2048), dtype)
        volume = np.stack([np.roll(plane, number, axis=0) for number in range(2**31 // plane.nbytes)])
        volume[::2] = plane * 0.6
        (tifffile.imwrite if name.endswith("tif") else np.save)(scratch / name, volume)
        usage = run_measured([*COMMAND, "segment", name, "--json", "-o", "out.tif"], scratch)
        streamed, expected = json.loads(usage.output), otsu_cbo.segment(volume)
        same = streamed["thresholds"] == expected.thresholds.tolist()
        same &= np.array_equal(tifffile.imread(scratch / "out.tif"), expected.image)
        print_row(
            [
                f"{name[6:]}, {dtype.__name__}",
                duration(usage.seconds),
                f"{usage.megabytes:.0f} MB",
                "yes" if same else "NO",
            ]
        )
        for path in (scratch / name, scratch / "out.tif"):
            path.unlink()


def planes(scratch: Path) -> None:
    print_header("One plane", "Time", "Peak memory")
    scan = Image.fromarray(enlarged("camera.png", 14_200))
    for name in ("scan.jpg", "scan.png", "scan.tif"):
        scan.save(scratch / name, compress_level=1)
        usage = run_measured([sys.executable, "-W", "error", *COMMAND[1:], "segment", name], scratch)
        print_row([f"200 MP {name[5:]}", duration(usage.seconds), f"{usage.megabytes:.0f} MB"])
    (scratch / "huge.png").write_bytes(b"\x89PNG\r\n\x1a\n" + struct.pack(">I4sIIB", 13, b"IHDR", 10**5, 10**5, 8))
    usage = run_measured([*COMMAND, "segment", "huge.png"], scratch, status=1)
    print_row(["header of 10,000 MP, refused", duration(usage.seconds), f"{usage.megabytes:.0f} MB"])


def repeated(command: list[object], scratch: Path, count: int = 3) -> list[str]:
    """The median time with its range, and the highest peak of memory."""
    usages = [run_measured([*COMMAND, *command], scratch) for _ in range(count)]
    seconds = sorted(usage.seconds for usage in usages)
    spread = f"{seconds[count // 2]:.3g} s ({seconds[0]:.3g} to {seconds[-1]:.3g})"
    return [spread, f"{max(usage.megabytes for usage in usages):.0f} MB"]


def huge_planes(scratch: Path) -> None:
    print_header("30,000 x 30,000 uint8 TIFF", "Time", "Peak memory")
    plane = np.tile(enlarged("camera.png", 3000), (10, 10))
    for name, layout in (("strips", {"rowsperstrip": 16}), ("zlib tiles", {"tile": (512, 512), "compression": "zlib"})):
        tifffile.imwrite(scratch / "plane.tif", plane, **layout)
        print_row([name, *repeated(["segment", "plane.tif", "-o", "out.tif"], scratch)])


def batch_of_a_stack(scratch: Path) -> None:
    print_header("1 GB uint16 stack", "Time", "Peak memory")
    (scratch / "in").mkdir()
    tifffile.imwrite(scratch / "in/stack.tif", np.tile(deepened(enlarged("camera.png", 2048), np.uint16), (128, 1, 1)))
    print_row(["`segment`", *repeated(["segment", "in/stack.tif", "--method", "exact"], scratch)])
    for extra in ([], ["--no-ssim"]):
        print_row(
            [" ".join(["`batch", *extra]) + "`", *repeated(["batch", "in", "--methods", "exact", *extra], scratch)]
        )


def scans(scratch: Path) -> None:
    from tests.volumes import made

    print_header("2 GB scan, file to file", "Time", "Peak memory")
    volume = np.tile(deepened(enlarged("camera.png", 512), np.uint16) >> 4, (4096, 1, 1))
    made.dicom_series(scratch / "ct", volume, RescaleIntercept=-1024, RescaleSlope=1)
    print_row(["DICOM series of 4,096 files", *repeated(["segment", "ct"], scratch, 1)])
    for chunks in ((1, 1024, 1024), (64, 256, 256)):
        made.store(scratch / f"{chunks[0]}.zarr", volume.reshape(256, 2048, 2048), "zyx", chunks=chunks)
        print_row([f"OME-Zarr in chunks of {chunks}", *repeated(["segment", f"{chunks[0]}.zarr"], scratch, 1)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = (folders, volumes, planes, huge_planes, batch_of_a_stack, scans)
    parser.add_argument("--only", choices=[part.__name__ for part in parts])
    only = parser.parse_args().only
    describe_machine("tifffile")
    for part in parts:
        if only in (None, part.__name__):
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
            print()


if __name__ == "__main__":
    main()
