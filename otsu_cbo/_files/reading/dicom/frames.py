"""What a header says of one frame: where and when it lies, what it shows, and what its values mean."""

import math
import re
from collections.abc import MutableSequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

# Scanners number the repeats of one position by whichever of these they like.
_ORDERING = ("TemporalPositionIdentifier", "EchoNumbers", "TriggerTime", "AcquisitionNumber", "InstanceNumber")
_X_RAYS = ("CR", "DX", "MG", "IO", "PX", "RG", "RF", "XA")
# What gives one position another contrast: the sequence that holds it in an enhanced file, and its name in a message.
_CONTRASTS = {
    "EchoNumbers": ("", "echo"),
    "EchoTime": ("", "echo time"),
    "EffectiveEchoTime": ("MREchoSequence", "echo time"),
    "InversionTime": ("", "inversion time"),
    "InversionTimes": ("MRModifierSequence", "inversion time"),
    "FlipAngle": ("MRTimingAndRelatedParametersSequence", "flip angle"),
    "DiffusionBValue": ("MRDiffusionSequence", "b-value"),
    "KVP": ("CTXRayDetailsSequence", "kV"),
    "StackID": ("FrameContentSequence", "stack"),
}
CONTRAST_TITLES = tuple(title for _, title in _CONTRASTS.values())
_TYPE_SEQUENCES = (
    "MRImageFrameTypeSequence", "CTImageFrameTypeSequence", "PETFrameTypeSequence", "ParametricMapFrameTypeSequence",
)  # fmt: skip
# In milliseconds.
_CLOCKS = {
    "TriggerTime": "",
    "NominalCardiacTriggerDelayTime": "CardiacSynchronizationSequence",
    "FrameReferenceTime": "",
}
_VITAL = ("Image", "Pixel", "Rescale", "Dose", "Grid", "SpacingBetween", "Float", "RealWorld")


class Frame(NamedTuple):
    """``spacing`` is between rows, then columns, in the patient unless it is ``at_detector``.

    ``turn`` orders the frames that share a position. Frames of another ``kind`` show something else, and so do
    repeats that differ in their ``contrasts``. ``rounds`` number repeats in time, ``clocks`` have their times in
    seconds, and ``period`` is the stated time between them. ``real_world`` is the slope and intercept from stored
    to physical values, or () for a mapping that is no one line.
    """

    number: int
    position: tuple[float, ...] | None
    orientation: tuple[float, ...] | None
    spacing: tuple[float, ...] | None
    at_detector: bool
    depth: float | None
    rescale: tuple[float, float]
    real_world: tuple[float, ...] | None
    turn: tuple[float, ...]
    kind: tuple[object, ...]
    contrasts: tuple[float | None, ...]
    rounds: tuple[float | None, ...]
    clocks: tuple[float | None, ...]
    period: float | None


@dataclass(frozen=True)
class _Tags:
    """An enhanced file keeps a frame's tags in its own functional groups, or in the shared ones."""

    dataset: Any
    groups: list[Any]
    detectors: list[Any]

    def items(self, sequence: str) -> list[Any]:
        return [item for group in self.groups for item in group.get(sequence) or ()] if sequence else []

    def numbers(self, sequence: str, name: str, length: int) -> tuple[float, ...] | None:
        owners = [*self.items(sequence), self.dataset, *self.detectors]
        return next((found for owner in owners if len(found := numbers_in(owner, name)) == length), None)

    def number(self, name: str, sequence: str = "") -> float | None:
        found = self.numbers(sequence, name, 1)
        return found[0] if found else None


def frame_of(dataset: Any, number: int) -> Frame:
    own = (dataset.get("PerFrameFunctionalGroupsSequence") or ())[number : number + 1]
    # Nuclear medicine places a reconstructed volume by its one detector.
    is_reconstructed = "SliceVector" in dataset or "SpacingBetweenSlices" in dataset
    detectors = list(dataset.get("DetectorInformationSequence") or ()) if is_reconstructed else []
    tags = _Tags(dataset, [*own, *(dataset.get("SharedFunctionalGroupsSequence") or ())], detectors)

    between = tags.number("SpacingBetweenSlices", "PixelMeasuresSequence")
    position, orientation = _place(tags, None if own else number, between)
    depth = between or (tags.number("SliceThickness", "PixelMeasuresSequence") if position else None)
    spacing, at_detector = _spacing(tags, is_projection=position is None)
    slope = tags.number("RescaleSlope", "PixelValueTransformationSequence") or tags.number("DoseGridScaling")
    intercept = tags.number("RescaleIntercept", "PixelValueTransformationSequence")
    time_index = tags.number("TemporalPositionIndex", "FrameContentSequence")
    clocks = (*(_seconds(tags.number(*clock)) for clock in _CLOCKS.items()), _time_of_day(tags))
    order = (time_index, *map(tags.number, _ORDERING[:-1]), *clocks, tags.number("InstanceNumber"))
    return Frame(
        number=number,
        position=position,
        orientation=orientation,
        spacing=spacing,
        at_detector=at_detector,
        depth=abs(depth) if depth else None,
        rescale=(slope or 1, intercept or 0),
        real_world=_real_world(tags),
        turn=(*(entry or 0 for entry in order), number),
        kind=_kind(tags),
        contrasts=tuple(tags.number(name, sequence) for name, (sequence, _) in _CONTRASTS.items()),
        rounds=(time_index, tags.number("TemporalPositionIdentifier"), tags.number("AcquisitionNumber")),
        clocks=clocks,
        period=_period(tags),
    )


def _place(tags: _Tags, number: int | None, between: float | None) -> tuple[Any, Any]:
    """The position and the orientation. ``number`` is None for a frame that has groups of its own."""
    position = tags.numbers("PlanePositionSequence", "ImagePositionPatient", 3)
    orientation = tags.numbers("PlaneOrientationSequence", "ImageOrientationPatient", 6)
    if not orientation or abs(np.linalg.norm(normal := np.cross(orientation[:3], orientation[3:])) - 1) > 0.01:
        return None, None
    if position and number is not None and int(tags.dataset.get("NumberOfFrames") or 1) > 1:
        # One position for all frames: a dose grid lists their offsets from it.
        offsets = numbers_in(tags.dataset, "GridFrameOffsetVector")
        along = offsets[number] - offsets[0] if offsets else between and number * between
        position = None if along is None else tuple((position + along * normal).tolist())
    return position, orientation


def _spacing(tags: _Tags, is_projection: bool) -> tuple[tuple[float, ...] | None, bool]:
    """An X-ray's shadow is larger than the patient. PixelSpacing allows for that only where it was calibrated."""
    stated = tags.numbers("PixelMeasuresSequence", "PixelSpacing", 2)
    imager = tags.numbers("FramePixelDataPropertiesSequence", "ImagerPixelSpacing", 2)
    is_x_ray = is_projection and (imager or tags.dataset.get("Modality") in _X_RAYS)
    is_calibrated = tags.dataset.get("PixelSpacingCalibrationType") or (imager and stated != imager)
    if not is_x_ray or (stated and is_calibrated) or not (stated or imager):
        return stated or imager, False
    to_detector, to_patient = (tags.number(f"DistanceSourceTo{name}") for name in ("Detector", "Patient"))
    factor = tags.number("EstimatedRadiographicMagnificationFactor")
    if not factor and to_detector and to_patient:
        factor = to_detector / to_patient
    if imager and factor and factor >= 1:
        return tuple(step / factor for step in imager), False
    return stated or imager, True


def _kind(tags: _Tags) -> tuple[object, ...]:
    """Such as a magnitude, a phase or a field map; or the segment that a frame of a segmentation outlines."""
    types = [item for sequence in _TYPE_SEQUENCES for item in tags.items(sequence)]
    words = _words(types[0], "FrameType")[2:4] if types else _words(tags.dataset, "ImageType")[2:3]
    component = (types[0] if types else tags.dataset).get("ComplexImageComponent")
    return *words, str(component), tags.number("ReferencedSegmentNumber", "SegmentIdentificationSequence")


def _real_world(tags: _Tags) -> tuple[float, ...] | None:
    name = "RealWorldValueMappingSequence"
    items = tags.items(name) or tags.dataset.get(name) or ()
    lines = {numbers_in(item, "RealWorldValueSlope") + numbers_in(item, "RealWorldValueIntercept") for item in items}
    if not lines:
        return None
    return line if len(lines) == 1 and len(line := lines.pop()) == 2 else ()


def _period(tags: _Tags) -> float | None:
    """An echo-planar scan takes a whole volume in each repetition."""
    sequences = _words(tags.dataset, "ScanningSequence")
    repetition = tags.number("RepetitionTime") if "EP" in sequences or not sequences else None
    return _seconds(tags.number("FrameTime") or tags.number("TemporalResolution") or repetition)


def _seconds(milliseconds: float | None) -> float | None:
    return None if milliseconds is None else milliseconds / 1000


def _time_of_day(tags: _Tags) -> float | None:
    stamps = [str(item.get("FrameAcquisitionDateTime") or "")[8:] for item in tags.items("FrameContentSequence")]
    text = stamps[0] if stamps else str(tags.dataset.get("AcquisitionTime") or "")
    time = re.match(r"(\d\d):?(\d\d):?(\d\d(?:\.\d+)?)", text)
    return 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3]) if time else None


def _words(dataset: Any, name: str) -> list[str]:
    value = dataset.get(name)
    return list(map(str, value)) if isinstance(value, MutableSequence) else [str(value)] if value else []


def numbers_in(dataset: Any, name: str) -> tuple[float, ...]:
    """A tag that is no number is passed over, unless values or places depend on it."""
    try:
        return _parsed_numbers(dataset.get(name))
    except ValueError:
        if name.startswith(_VITAL):
            raise
        return ()


def _parsed_numbers(value: Any) -> tuple[float, ...]:
    if isinstance(value, bytes):  # pydicom could not tell signed from unsigned
        value = int.from_bytes(value[:2], "little")
    values = () if value in (None, "") else value if isinstance(value, MutableSequence) else (value,)
    numbers = tuple(map(float, values))
    return numbers if all(map(math.isfinite, numbers)) else ()
