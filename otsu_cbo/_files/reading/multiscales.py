"""What OME-Zarr's metadata says of one level of an image, in versions 0.1 to 0.6."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .decoding import Refusal

_KNOWN_VERSIONS = r"0\.[1-5]|0\.6(\.?(dev|rc)[0-9]*)?"
_KINDS_BY_NAME = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
_UNDERSTOOD = ("identity", "scale", "translation")


class Level(NamedTuple):
    """``scale`` and ``origin`` have an entry for each of the ``axes``.

    ``scale`` is None if the file has none, or one that cannot be followed, which is then ``unknown``.
    """

    axes: list[dict[str, Any]]
    letters: str
    scale: list[float] | None
    origin: list[float]
    unknown: str | None = None
    notes: tuple[str, ...] = ()


def check_version(attributes: dict[str, Any]) -> None:
    """It stands beside the images since 0.5, and within each before."""
    for owner in (attributes, *attributes.get("multiscales", ())[:1], attributes.get("plate", {})):
        version = owner.get("version")
        if version is not None and not re.fullmatch(_KNOWN_VERSIONS, str(version)):
            raise Refusal(
                f"is OME-Zarr of version {str(version)!r:.20}, and otsu-cbo knows 0.1 to 0.6; convert it to one"
            )


def level_of(pyramid: dict[str, Any], number: int, ndim: int) -> Level:
    own = pyramid["datasets"][number].get("coordinateTransformations", [])
    shared = pyramid.get("coordinateTransformations", [])
    notes: tuple[str, ...] = ()
    if "coordinateSystems" in pyramid:
        # Transformations of the whole pyramid lead on to further systems. One that only scales is the calibration.
        if len(shared) > 1 or not all(map(_is_understood, _flattened(shared))):
            shared, notes = [], ("the image's further coordinate systems are not used, and no output has them",)
        axes = _axes_of_system(pyramid["coordinateSystems"], [*own, *shared])
    else:
        axes = pyramid.get("axes", "tczyx")
    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in axes]
    if len(axes) != ndim:
        raise Refusal(f"does not name the {ndim} axes of its array; give the array's folder, with --channel-axis")

    steps = list(_flattened([*own, *shared]))
    scale, origin = np.ones(ndim), np.zeros(ndim)
    for step in steps:
        if not _is_understood(step):
            return Level(axes, _letters(axes), None, [0] * ndim, str(step.get("type"))[:20], notes)
        factors = np.array(step.get("scale", 1), float)
        scale, origin = scale * factors, origin * factors + step.get("translation", 0)
    return Level(axes, _letters(axes), scale.tolist() if steps else None, origin.tolist(), None, notes)


def _flattened(steps: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for step in steps:
        yield from _flattened(step["transformations"]) if step.get("type") == "sequence" else [step]


def _is_understood(step: dict[str, Any]) -> bool:
    """Its numbers may also lie in an array of their own."""
    kind = step.get("type")
    return kind in _UNDERSTOOD and (kind == "identity" or isinstance(step.get(kind), list))


def _axes_of_system(systems: list[dict[str, Any]], steps: list[dict[str, Any]]) -> list[Any]:
    """Of the system that the last step leads to."""
    output = steps[-1].get("output") if steps else None
    name = output.get("name") if isinstance(output, dict) else output
    named = [system for system in systems if system.get("name") == name or len(systems) == 1]
    if not named:
        raise Refusal("does not say in which coordinate system its pixels lie; give the array's folder")
    return list(named[0]["axes"])


def _letters(axes: list[dict[str, Any]]) -> str:
    """The last two axes are the plane, whatever their names. One of any kind but time or space holds channels."""
    kinds = [axis.get("type") or _KINDS_BY_NAME.get(axis["name"].lower()) for axis in axes]
    if kinds[-1] == "channel":
        raise Refusal("has its channels last, which OME-Zarr forbids; give the array's folder, with --channel-axis")
    letters = "".join({"time": "T", "space": "Z"}.get(str(kind), "C") for kind in kinds[:-2])
    if len(set(letters)) < len(letters) or not set(kinds[-2:]) <= {"space", None}:
        raise Refusal("has other axes than time, channels, depth, rows and columns; give the array's folder")
    return letters + "YX"
