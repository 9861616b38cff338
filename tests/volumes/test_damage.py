import warnings
from pathlib import Path

import imagecodecs
import mrcfile
import numpy as np
import pillow_heif
import pytest
import SimpleITK as sitk
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

from otsu_cbo import InputError, ThresholdWarning, segment
from tests.support import noise
from tests.volumes import made
from tests.volumes.made import VOLUME

STACK, PICTURE = VOLUME.astype(np.uint16), noise((16, 24, 3))


def dicom(path, syntax=uid.ExplicitVRLittleEndian):
    dataset = made.dicom_slice(STACK, PixelSpacing=[1, 1], RescaleIntercept=-5, RescaleSlope=1)
    if syntax == uid.RLELossless:
        dataset.compress(syntax, generate_instance_uid=False)
    elif syntax == uid.JPEGLSLossless:
        dataset.PixelData = encapsulate([bytes(imagecodecs.jpegls_encode(plane)) for plane in STACK])
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)


def mrc(path):
    with mrcfile.new(path, STACK) as file:
        file.header.label = b""


WRITERS = {
    "plain.dcm": dicom,
    "rle.dcm": lambda path: dicom(path, uid.RLELossless),
    "jpeg-ls.dcm": lambda path: dicom(path, uid.JPEGLSLossless),
    "deflated.dcm": lambda path: dicom(path, uid.DeflatedExplicitVRLittleEndian),
    **{
        name: lambda path: sitk.WriteImage(made.itk_image(), path, "packed" in path.name)
        for name in ("a.nii", "a.nii.gz", "a.nrrd", "packed.nrrd", "a.mha", "packed.mha")
    },
    "a.mrc": mrc,
    "a.nd2": lambda path: made.nd2_file(path, STACK),
    "a.czi": lambda path: made.czi_file(path, [STACK[None, None]]),
    "a.jp2": lambda path: path.write_bytes(imagecodecs.jpeg2k_encode(PICTURE)),
    "a.avif": lambda path: Image.fromarray(PICTURE).save(path),
    "a.heic": lambda path: pillow_heif.from_pillow(Image.fromarray(PICTURE)).save(path),
}


@pytest.fixture(scope="module", params=WRITERS)
def data(request, tmp_path_factory):
    WRITERS[request.param](path := tmp_path_factory.mktemp("valid") / request.param)
    return path.read_bytes()


def outcome_of(path):
    try:
        with warnings.catch_warnings(action="ignore", category=ThresholdWarning):
            return segment(path, 2, method="exact", max_pixels=10**6)
    except InputError as error:
        return str(error)


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    damage=st.lists(st.tuples(st.integers(0, 600) | st.integers(0, 10**5), st.integers(0, 255)), min_size=1, max_size=5)
)
def test_damage_gives_a_result_or_an_input_error(data, damage, capfd):
    damaged = bytearray(data)
    for place, value in damage:
        damaged[place % len(data)] = value
    Path("damaged").write_bytes(damaged)
    result = outcome_of("damaged")
    assert "\n" not in result if isinstance(result, str) else result.pixels == np.count_nonzero(result.labels != 255)
    assert capfd.readouterr() == ("", "")


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(choice=st.data())
def test_damage_to_a_store(choice):
    if not Path("a.zarr").exists():
        made.store("a.zarr", STACK, "zyx")
    path = choice.draw(st.sampled_from(sorted(filter(Path.is_file, Path("a.zarr").rglob("*")))))
    whole = path.read_bytes()
    place = choice.draw(st.integers(0, len(whole) - 1))
    path.write_bytes(whole[:place] + choice.draw(st.sampled_from([b"9", b"-", b'"', b""])) + whole[place + 1 :])
    result = outcome_of("a.zarr")
    path.write_bytes(whole)
    assert "\n" not in result if isinstance(result, str) else result.pixels == np.count_nonzero(result.labels != 255)


@pytest.mark.parametrize("share", [0.02, 0.3, 0.5, 0.8, 0.95, 0.999])
def test_a_cut_file_is_never_read_short(data, share):
    Path("whole").write_bytes(data)
    Path("cut").write_bytes(data[: int(len(data) * share)])
    if isinstance(result := outcome_of("cut"), str):
        assert "truncated" in result or "not an image" in result
    else:  # only trailing metadata was lost
        np.testing.assert_array_equal(result.image, segment("whole", 2, method="exact").image)


def test_the_limit_is_exact_and_for_one_plane(data):
    Path("image").write_bytes(data)
    assert segment("image", max_pixels=16 * 24).shape[-2:] == (16, 24)
    with pytest.raises(InputError, match="limit of 383"):
        segment("image", max_pixels=16 * 24 - 1)
