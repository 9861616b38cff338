"""Files in the volume formats, made by their own libraries where those can write."""

import struct
from pathlib import Path

import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom import uid

from tests.support import noise

PATIENT = "Secretson^Pat"
VOLUME = noise((5, 16, 24), np.int16, 3000)
# Two orthogonal directions that lie along no axis.
OBLIQUE = np.linalg.qr(np.random.default_rng(5).normal(size=(3, 3)))[0].T[:2]


def dicom_slice(pixels, **tags):
    dataset = pydicom.Dataset()
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.SOPClassUID, dataset.Modality = uid.CTImageStorage, "CT"
    dataset.SeriesInstanceUID, dataset.SeriesNumber = "1.2.3", 1
    dataset.PatientName = dataset.SeriesDescription = PATIENT
    dataset.set_pixel_data(pixels, "MONOCHROME2", 8 * pixels.itemsize, generate_instance_uid=False)
    dataset.SOPInstanceUID = uid.generate_uid(entropy_srcs=[str(tags)])
    for name, value in tags.items():
        setattr(dataset, name, value)
    return dataset


def dicom_series(folder, volume=VOLUME, heights=None, prefix="", each=lambda _: {}, **tags):
    """Neither the names nor the instance numbers follow the positions. Returns the paths in the volume's order."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    names, paths = np.random.default_rng(0).permutation(len(volume)), []
    for number, plane in enumerate(volume):
        height = 2.5 * number if heights is None else heights[number]
        position = np.array([10, -20, 30]) + height * np.cross(*OBLIQUE)
        geometry = {
            "ImagePositionPatient": [f"{value:.6f}" for value in position],
            "ImageOrientationPatient": [f"{value:.9f}" for value in OBLIQUE.ravel()],
            "PixelSpacing": [0.5, 0.75],
            "SliceThickness": 9,
            "InstanceNumber": len(volume) - number,
        }
        paths.append(Path(folder, f"{prefix}IM{names[number]}"))
        dicom_slice(plane, **geometry | tags | each(number)).save_as(paths[-1], enforce_file_format=True)
    return paths


def sequence(tags):
    item = pydicom.Dataset()
    for name, value in tags.items():
        setattr(item, name, sequence(value) if isinstance(value, dict) else value)
    return [item]


def enhanced(path, volume, each, **tags):
    """One file whose frames lie 2 mm apart, unless ``each`` gives a frame other functional groups."""
    dataset = dicom_slice(volume, **tags)
    dataset.PerFrameFunctionalGroupsSequence = []
    for number in range(len(volume)):
        groups = {
            "PlanePositionSequence": {"ImagePositionPatient": [0, 0, 2 * number]},
            "PlaneOrientationSequence": {"ImageOrientationPatient": [1, 0, 0, 0, 1, 0]},
            "PixelMeasuresSequence": {"PixelSpacing": [1, 1]},
        }
        dataset.PerFrameFunctionalGroupsSequence.extend(sequence(groups | each(number)))
    dataset.save_as(path, enforce_file_format=True)


def itk_image(volume=VOLUME):
    image = sitk.GetImageFromArray(volume)
    image.SetSpacing((0.75, 0.5, 2.5))
    image.SetOrigin((10, -20, 30))
    image.SetDirection(np.transpose([*OBLIQUE, np.cross(*OBLIQUE)]).ravel())
    return image


def store(path, array, names, version="0.5", scale=None, chunks="auto", **options):
    import zarr

    kinds = {"t": {"type": "time"}, "c": {"type": "channel"}}
    axes = [{"name": name} | kinds.get(name, {"type": "space", "unit": "micrometer"}) for name in names]
    steps = [
        {"type": "scale", "scale": scale or [1] * len(names)},
        {"type": "translation", "translation": list(range(len(names)))},
    ]
    described = {"multiscales": [{"axes": axes, "datasets": [{"path": "s0", "coordinateTransformations": steps}]}]}
    modern = version == "0.5"
    attributes = {"ome": described | {"version": version}} if modern else described
    group = zarr.create_group(str(path), zarr_format=3 if modern else 2, attributes=attributes)
    group.create_array("s0", data=array, chunks=chunks, **options)


def czi_file(path, scenes, **scale):
    """Each scene has the axes T, C, Z, Y and X."""
    from pylibCZIrw import czi

    with czi.create_czi(str(path)) as file:
        for number, scene in enumerate(scenes):
            for t, c, z in np.ndindex(scene.shape[:3]):
                file.write(scene[t, c, z], (100 * number, 0), {"T": t, "C": c, "Z": z}, scene=number)
        file.write_metadata(**scale)


def _variant(fields):
    """ND2's binary dictionaries."""
    data = b""
    for name, value in fields.items():
        title = (name + "\0").encode("utf-16-le")
        kinds = {bool: (1, "<B"), int: (3, "<I"), float: (6, "<d")}
        if isinstance(value, dict):
            inner = _variant(value)
            kind, body = (
                11,
                struct.pack("<IQ", len(value), 14 + len(title) + len(inner)) + inner + bytes(8 * len(value)),
            )
        elif isinstance(value, str):
            kind, body = 8, (value + "\0").encode("utf-16-le")
        else:
            kind, body = kinds[type(value)][0], struct.pack(kinds[type(value)][1], value)
        data += bytes([kind, len(title) // 2]) + title + body
    return data


def nd2_file(path, stack, planned=None):
    """A uint16 stack with steps of 2 and 0.25 micrometres. No library writes this format."""
    depth, height, width, components = (*stack.shape, 1)[:4]
    attributes = {
        "uiWidth": width, "uiWidthBytes": 2 * width * components, "uiHeight": height, "uiComp": components,
        "uiBpcInMemory": 16,
        "uiBpcSignificant": 12, "uiSequenceCount": depth, "uiTileWidth": width, "uiTileHeight": height,
        "eCompression": 2, "dCompressionParam": 0.0, "ePixelType": 1, "uiVirtualComponents": components,
    }  # fmt: skip
    loop = {"uiCount": planned or depth, "dZStep": 2.0, "dZLow": 0.0, "dZHigh": 8.0, "dZHome": 0.0, "iType": 7}
    plane = {"uiCompCount": components, "sDescription": "grey", "uiColor": 255, "uiModalityMask": 1}
    plane["pFluorescentProbe"] = {"m_sName": "dye"}
    planes = {
        "uiCount": 1,
        "uiCompCount": components,
        "sPlaneNew": {"a0": plane},
        "sSampleSetting": {"a0": {"unused": 0}},
    }
    picture = {"dCalibration": 0.25, "bCalibrated": True, "dAspect": 1.0, "sPicturePlanes": planes}
    chunks = {
        b"ImageAttributesLV!": _variant({"SLxImageAttributes": attributes}),
        b"ImageMetadataLV!": _variant({"SLxExperiment": {"eType": 4, "uLoopPars": loop}}),
        b"ImageMetadataSeqLV|0!": _variant({"SLxPictureMetadata": picture}),
    } | {b"ImageDataSeq|%d!" % number: bytes(8) + frame.tobytes() for number, frame in enumerate(stack)}

    def chunk(name, body):
        return struct.pack("<IIQ", 0x0ABECEDA, len(name), len(body)) + name + body

    data, index = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0")), b""
    for name, body in chunks.items():
        index += name + struct.pack("<QQ", len(data), len(body))
        data += chunk(name.ljust(4072, b"\0") if name.startswith(b"ImageData") else name, body)
    index += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(data))
    Path(path).write_bytes(data + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index))
