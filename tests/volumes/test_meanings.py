"""What an axis, a repeat or a signature means is read from the file, and never guessed."""

import gzip
import json
import shutil
from pathlib import Path

import highdicom
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import rasterio
import rioxarray
import SimpleITK as sitk
import tifffile
import xarray
import zarr
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from PIL import Image

from otsu_cbo import InputError, batch, segment
from otsu_cbo._files.reading import opening
from otsu_cbo._files.reading.decoding import DecodeOptions
from tests.support import CAMERA, noise
from tests.volumes import made
from tests.volumes.made import VOLUME

pytestmark = pytest.mark.filterwarnings("ignore::otsu_cbo.ThresholdWarning")
PLANE = CAMERA[::8, ::8]


def values_of(path, **options):
    with opening.open_file(Path(path), DecodeOptions(**options)) as image:
        return np.asarray(image.raster.samples[()])


@pytest.mark.parametrize(
    ("tag", "values"), [("EchoNumbers", (1, 2)), ("EchoTime", (4.9, 7.4)), ("DiffusionBValue", (0.0, 1000.0))]
)
def test_repeats_of_another_contrast_are_separate_series(cli, tag, values):
    for number, value in enumerate(values):
        made.dicom_series("mr", VOLUME + number, prefix=str(number), **{tag: value})
    assert cli("segment", "mr").refused(1, "2 images", f"{values[1]:g}", "--series")
    np.testing.assert_array_equal(values_of("mr", series=1), VOLUME + 1)


def test_a_setting_that_changes_along_the_body_parts_nothing():
    made.dicom_series("ct", each=lambda number: {"KVP": 100 + 10 * number})
    assert segment("ct", 1).shape == VOLUME.shape


def test_repeats_that_no_tag_explains_get_a_warning(cli):
    for number in range(2):
        made.dicom_series("mr", VOLUME + number, prefix=str(number), ImageComments=str(number))
    assert "--per-frame" in cli("segment", "mr").err
    assert "several times" not in cli("segment", "mr", "--per-frame").err


@pytest.mark.parametrize(
    "groups",
    [
        {"MRImageFrameTypeSequence": {"FrameType": ["DERIVED", "PRIMARY", "FIELD_MAP", "NONE"]}},
        {"MREchoSequence": {"EffectiveEchoTime": 7.0}},
        {"PlaneOrientationSequence": {"ImageOrientationPatient": [0, 1, 0, -1, 0, 0]}},
    ],
)
def test_frames_are_parted_as_files_are(cli, groups):
    Path("mr").mkdir()

    def each(number):
        return {"PlanePositionSequence": {"ImagePositionPatient": [0, 0, number // 2]}} | (groups if number % 2 else {})

    made.enhanced("mr/a.dcm", VOLUME[:4], each)
    assert cli("segment", "mr/a.dcm").refused(1, "2 images", "--series")
    np.testing.assert_array_equal(values_of("mr/a.dcm", series=1), VOLUME[1:4:2])
    assert [row["pixels"] for row in batch("mr", method="exact", jobs=1)] == [VOLUME[:2].size] * 2


def test_a_whole_slide_in_dicom_is_no_stack(cli):
    slide = {"TotalPixelMatrixRows": 50, "TotalPixelMatrixColumns": 50, "Modality": "SM"}
    made.dicom_slice(noise((25, 10, 10)), **slide).save_as("a.dcm", enforce_file_format=True)
    assert cli("segment", "a.dcm").refused(1, "whole slide")


@pytest.mark.filterwarnings("ignore")
def test_real_world_values_are_highdicoms():
    unit = {"CodeValue": "mm2/s", "CodingSchemeDesignator": "UCUM", "CodeMeaning": "mm2/s"}
    mapping = {"RealWorldValueSlope": 1e-6, "RealWorldValueIntercept": 0.5, "MeasurementUnitsCodeSequence": unit}
    mapping |= {"RealWorldValueFirstValueMapped": 0, "RealWorldValueLastValueMapped": 255, "LUTLabel": "ADC"}
    tags = {"RescaleSlope": 2, "RescaleIntercept": -7, "RealWorldValueMappingSequence": made.sequence(mapping)}
    made.dicom_slice(PLANE, **tags).save_as("a.dcm", enforce_file_format=True)
    result, real = segment("a.dcm", 2), highdicom.imread("a.dcm").get_frame(1, apply_real_world_transform=True)
    np.testing.assert_allclose(
        result.thresholds_calibrated, [real[result.labels == 0].max(), real[result.labels == 1].max()]
    )
    made.enhanced(
        "b.dcm", VOLUME, lambda n: {"RealWorldValueMappingSequence": mapping | {"RealWorldValueSlope": n + 1.0}}
    )
    assert "from frame to frame" in segment("b.dcm", 1).warnings[0]


def test_a_batch_names_the_dicom_files_that_it_passes_over(cli):
    made.dicom_series("in/ct")
    plan = made.dicom_slice(PLANE, SOPClassUID=pydicom.uid.RTPlanStorage)
    del plan.PixelData, plan.Rows
    plan.save_as("in/plan.dcm", enforce_file_format=True)
    made.dicom_slice(PLANE, Modality="DX", SeriesInstanceUID="1.9").save_as("in/ct/x.dcm", enforce_file_format=True)
    assert "passed over (ct/x.dcm, plan.dcm)" in cli("batch", "in", "-m", "exact", "-j1").out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda ome: ome.update(version="0.7"), "version '0.7'"),
        (lambda ome: ome["multiscales"][0].pop("axes"), "does not name the 3 axes"),
        (lambda ome: ome["multiscales"][0]["axes"][1].update(type="time"), "other axes"),
    ],
)
def test_a_store_that_is_not_understood_is_refused(cli, change, words):
    made.store("a.zarr", VOLUME, "zyx")
    described = json.loads(Path("a.zarr/zarr.json").read_text())
    change(described["attributes"]["ome"])
    Path("a.zarr/zarr.json").write_text(json.dumps(described))
    assert cli("segment", "a.zarr").refused(1, words)


def test_a_transformation_that_is_not_understood_gives_no_size():
    made.store("a.zarr", VOLUME, "zyx")
    Path("a.zarr/zarr.json").write_text(
        Path("a.zarr/zarr.json").read_text().replace('"type": "scale"', '"type": "warp"')
    )
    result = segment("a.zarr", 1)
    assert (result.unit, "warp" in result.warnings[0]) == (None, True)


@pytest.mark.parametrize("opened", [str, zarr.open])
def test_chunks_that_were_never_written(opened):
    zarr.create_array("a.zarr", shape=(64, 128), chunks=(64, 64), dtype="u2", fill_value=999)[:, :64] = PLANE
    assert "never written" in segment(opened("a.zarr"), 1).warnings[0]
    assert segment(opened("a.zarr"), 1, ignore_value=999).warnings == ()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("zarr_format", "dtype"), [(2, "i2"), (3, "i2"), (3, "f4")])
def test_a_bare_array_from_xarray_has_nodata_and_named_axes(zarr_format, dtype):
    values = xarray.DataArray(np.where(PLANE > 30, [PLANE] * 3, np.nan), dims=("band", "y", "x"), name="v")
    values.to_zarr("a.zarr", zarr_format=zarr_format, encoding={"v": {"dtype": dtype, "_FillValue": -9}})
    assert segment("a.zarr/v", 1, channel=2).pixels == (PLANE > 30).sum()


def test_an_xarrays_channels_and_colours():
    bands = np.array([PLANE, PLANE.T, PLANE[::-1]])
    channels = xarray.DataArray(bands[None, :, None], dims=list("TCZYX"))
    with pytest.raises(InputError, match="3 channels"):
        segment(channels)
    colour = np.moveaxis(bands, 0, -1)
    for dims in ("TYXS", "TCZYXS", "YXC"):
        named = xarray.DataArray(colour.reshape(*[1] * (len(dims) - 3), *colour.shape), dims=list(dims))
        np.testing.assert_array_equal(segment(named).labels.squeeze(), segment(colour).labels)


@pytest.mark.filterwarnings("ignore")
def test_rioxarrays_bands_are_what_the_file_says():
    for name, photometric in (("rgb.tif", "rgb"), ("bands.tif", "minisblack")):
        with rasterio.open(name, "w", "GTiff", 64, 64, 3, dtype="uint8", photometric=photometric) as file:
            file.write(np.array([PLANE, PLANE.T, PLANE[::-1]]))
    with rioxarray.open_rasterio("rgb.tif") as rgb, rioxarray.open_rasterio("bands.tif") as bands:
        np.testing.assert_array_equal(segment(rgb).labels, segment("rgb.tif").labels)
        with pytest.raises(InputError, match="3 channels"):
            segment(bands)


def test_itks_mrc_is_a_volume_of_unsigned_bytes():
    volume = np.array([PLANE, PLANE.T])
    sitk.WriteImage(sitk.GetImageFromArray(volume), "a.mrc")
    np.testing.assert_array_equal(values_of("a.mrc"), volume, strict=True)
    assert segment("a.mrc", 1).measurements[0]["size_unit"] == "angstrom^3"


def test_nd2_stores_blue_first():
    colour = noise((2, 6, 8, 3), np.uint16, 4000)
    made.nd2_file("a.nd2", np.ascontiguousarray(colour[..., ::-1]))
    np.testing.assert_array_equal(values_of("a.nd2"), colour)
    np.testing.assert_array_equal(segment("a.nd2", 1).labels, segment(colour, 1, channel_axis=-1).labels)


@pytest.mark.parametrize(
    ("name", "pattern"),
    [("s_z0{}_ch0{}.tif", "s_z*_ch*.tif"), ("t{}_z{}.tif", "t*_z*.tif"), ("a1_w{1}.tif", "a1_w*.tif")],
)
def test_a_folder_that_counts_more_than_slices_is_refused(cli, name, pattern):
    Path("in").mkdir()
    for numbers in np.ndindex(3, 2):
        tifffile.imwrite("in/" + name.format(*numbers), PLANE)
    assert cli("segment", "in").refused(1, pattern)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.mgz", gzip.compress(b"\0\0\0\1" + bytes(999)), "FreeSurfer"),
        ("a.raw", PLANE.tobytes(), "ElementDataFile = a.raw"),
        ("a.npy.gz", gzip.compress(b"\x93NUMPY"), "gzip archive of a NPY"),
        ("a.nrrd", b"NRRD0009\n", "version"),
    ],
    ids=["mgz", "raw", "gzip", "nrrd"],
)
def test_what_is_not_read_is_named(cli, name, content, words):
    Path(name).write_bytes(content)
    assert cli("segment", name).refused(1, words)


def test_a_batch_takes_whatever_segment_takes():
    Path("in").mkdir()
    tifffile.imwrite("a.tif", PLANE)
    for name in ("a.lsm", "b.gel", "c", "a.tif.ovr", "a.bak"):
        shutil.copy("a.tif", f"in/{name}")
    made.dicom_slice(PLANE, Modality="DX").save_as("in/d.pre", enforce_file_format=True)
    assert [row["image"] for row in batch("in", method="exact", jobs=1)] == ["a.lsm", "b.gel", "c", "d.pre"]


WRITERS = {
    "mrc": lambda path, volume: mrcfile.new(path, volume, overwrite=True).close(),
    "map.gz": lambda path, volume: mrcfile.new(path, volume, "gzip", overwrite=True).close(),
    "nii": lambda path, volume: nibabel.Nifti1Image(volume.T, np.eye(4)).to_filename(path),
    "nii.gz": lambda path, volume: nibabel.Nifti2Image(volume.T, np.eye(4)).to_filename(path),
    "hdr": lambda path, volume: nibabel.AnalyzeImage(volume.T, np.eye(4)).to_filename(path),
    "nrrd": lambda path, volume: nrrd.write(path, volume.T, {"encoding": "raw"}),
    "mha": lambda path, volume: sitk.WriteImage(sitk.GetImageFromArray(volume, isVector=False), path),
    "dcm": lambda path, volume: made.dicom_slice(volume[0] if len(volume) == 1 else volume).save_as(
        path, enforce_file_format=True
    ),
    "tif": lambda path, volume: tifffile.imwrite(path, volume, photometric="minisblack", metadata=None),
    "npy": np.save,
    "nd2": lambda path, volume: made.nd2_file(path, volume.astype(np.uint16)),
    "czi": lambda path, volume: made.czi_file(path, [volume.astype(np.uint16)[None, None]]),
    "zarr": lambda path, volume: made.store(path, volume, "zyx"),
}
# As the first bytes of an MRC file, these widths begin other formats' signatures.
WIDTHS = st.sampled_from([2, 8, 112, 348, 540, 2815, 0x3150, 0x4D42]) | st.integers(1, 40)


@pytest.mark.parametrize("suffix", WRITERS)
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.tuples(st.integers(1, 9), st.integers(2, 9), WIDTHS))
@example((8, 8, 8))
@example((42, 112, 112))
@example((2, 3, 540))
@example((2, 3, 348))
@example((2, 2, 2815))
def test_volumes_of_any_shape_are_read_back(suffix, shape):
    volume, path = noise(shape, np.int16, 3000), f"{'_'.join(map(str, shape))}.{suffix}"
    if not Path(path).exists():
        WRITERS[suffix](path, volume)
    np.testing.assert_array_equal(values_of(path, channel_axis=None).squeeze(), volume.squeeze())


@pytest.mark.parametrize("suffix", ["png", "pgm", "bmp", "gif", "tif", "webp", "jp2", "npy"])
@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.tuples(st.integers(2, 30), st.integers(2, 300)), st.sampled_from([b"DICM", b"MAP ", b"n+1\0"]), st.integers(0, 3)
)
def test_pictures_are_read_back_whatever_their_pixels_spell(suffix, shape, word, shift):
    picture = np.resize(np.roll(np.frombuffer(word, np.uint8), shift), shape)
    if suffix == "npy":
        np.save("a.npy", picture)
    else:
        Image.fromarray(picture).save(f"a.{suffix}", lossless=True)
    np.testing.assert_array_equal(np.atleast_3d(values_of(f"a.{suffix}"))[..., 0], picture)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("orientation", ["LAS", "RPI", "ASL", "IRP"])
def test_a_mask_stored_in_another_orientation_is_turned(orientation, streamed, monkeypatch):
    if streamed:
        monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
    made.dicom_series("ct")
    inside = noise(VOLUME.shape, top=2, seed=3)
    sitk.WriteImage(sitk.DICOMOrient(made.itk_image(inside), orientation), "mask.nii.gz")
    np.testing.assert_array_equal(segment("ct", 1, mask="mask.nii.gz").labels != 255, inside)


def test_labels_of_analyze_and_of_an_upright_plane_lie_on_their_source():
    nibabel.AnalyzeImage(VOLUME.T, np.diag([2, 3, 4, 1])).to_filename("a.hdr")
    labels = nibabel.load(segment("a.hdr", 1).save("l.nii", "labels"))
    np.testing.assert_allclose(labels.affine, nibabel.load("a.hdr").affine)
    coronal = np.array([[2, 0, 0, 5], [0, 0, -1, 6], [0, 3, 0, 7], [0, 0, 0, 1.0]])
    nibabel.Nifti1Image(VOLUME[0].T, coronal).to_filename("b.nii")
    written = sitk.ReadImage(segment("b.nii", 1).save("l.nrrd", "labels"))
    np.testing.assert_allclose(
        written.TransformIndexToPhysicalPoint((4, 9, 0)), (coronal @ [4, 9, 0, 1])[:3] * [-1, -1, 1]
    )


def test_labels_keep_negative_spacings_and_a_lone_slices_depth():
    nrrd.write("a.nrrd", VOLUME.T, {"spacings": [-2, 3, -4]})
    source, labels = (sitk.ReadImage(path) for path in ("a.nrrd", segment("a.nrrd", 1).save("l.nrrd", "labels")))
    assert labels.TransformIndexToPhysicalPoint((1, 2, 3)) == source.TransformIndexToPhysicalPoint((1, 2, 3))
    made.store("a.zarr", VOLUME[None, :1], "czyx", scale=[1, 7, 2, 3])
    (pyramid,) = zarr.open(segment("a.zarr", 1).save("l.zarr", "labels")).attrs["ome"]["multiscales"]
    assert [step[step["type"]] for step in pyramid["datasets"][0]["coordinateTransformations"]] == [
        [7, 2, 3],
        [1, 2, 3],
    ]


@pytest.mark.parametrize("along", [(1, 2, 3), (3, 1, 2)])
def test_labels_of_a_map_keep_its_first_voxel_and_its_axes(cli, along):
    with mrcfile.new("a.mrc", VOLUME) as file:
        file.voxel_size = (2, 3, 4)
        file.header.mapc, file.header.mapr, file.header.maps = along
        file.header.nxstart, file.header.nystart, file.header.nzstart = -5, 6, 7
    expected = np.zeros(3)
    expected[np.subtract(along, 1)] = (1 - 5, 2 + 6, 3 + 7)
    labels = sitk.ReadImage(cli("segment", "a.mrc", "--json").json["output"])
    np.testing.assert_allclose(labels.TransformIndexToPhysicalPoint((1, 2, 3)), expected * (2, 3, 4))


@pytest.mark.parametrize("source", ["mr", "a.nrrd", "a.mha", "a.tif"])
def test_a_nifti_has_the_time_step_of_its_source(source):
    for number in range(3):
        made.dicom_series("mr", VOLUME + number, prefix=str(number), AcquisitionTime=f"1200{2.5 * number:04.1f}")
    series = sitk.JoinSeries([made.itk_image()] * 3, 0, 2.5)
    for name in ("a.nrrd", "a.mha"):
        sitk.WriteImage(series, name)
    tifffile.imwrite("a.tif", np.array([VOLUME] * 3), ome=True, metadata={"axes": "TZYX", "TimeIncrement": 2.5})
    result = segment(source, 1)
    assert nibabel.load(result.save("l.nii", "labels")).header.get_zooms()[3] == 2.5
    assert result.profile()[-1]["position"] == 5
    assert segment(result.save("l.nrrd", "labels"), 1).profile()[-1]["position"] == 5
