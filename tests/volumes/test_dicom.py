from pathlib import Path
from unittest.mock import Mock

import imagecodecs
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from pydicom import uid
from pydicom.encaps import encapsulate
from pydicom.pixels import apply_modality_lut

from otsu_cbo import InputError, ThresholdWarning, batch, find_thresholds, segment, segment_each
from otsu_cbo._files.reading.dicom import pixels
from tests.support import noise
from tests.volumes.made import PATIENT, VOLUME, dicom_series, dicom_slice

SHIPPED = Path(pydicom.__file__).parent / "data" / "test_files"
FEW = noise((16, 24), np.int16, 200) - 100


def values_of(path, **options):
    """With a class for each value, the segmented image is the image."""
    with pytest.warns(ThresholdWarning, match="distinct values"):
        return segment(path, 254, method="exact", **options).image


def saved(dataset, name="slice.dcm"):
    dataset.save_as(name, enforce_file_format=True)
    return name


def test_a_series_is_ordered_by_position_with_each_slices_own_rescale():
    dicom_series("ct", each=lambda number: {"RescaleSlope": 1 + number % 2, "RescaleIntercept": -5000 * number})
    expected = VOLUME * (1 + np.arange(5) % 2)[:, None, None] - 5000 * np.arange(5)[:, None, None]
    seg = segment("ct", 3)
    np.testing.assert_array_equal(seg.labels, segment(expected, 3).labels)
    assert (seg.value_range, seg.unit) == ((expected.min(), expected.max()), "mm")
    assert seg.spacing == pytest.approx((2.5, 0.5, 0.75))
    assert sum(row["size"] for row in seg.measurements) == pytest.approx(VOLUME.size * 2.5 * 0.5 * 0.75)


@pytest.mark.parametrize("suffix", [".nii.gz", ".nii", ".nrrd"])
def test_labels_lie_on_an_oblique_series(cli, suffix):
    dicom_series("ct")
    result = cli("segment", "ct", "--labels", f"labels{suffix}", "--json").json
    assert (result["output"], result["warnings"]) == (str(Path("outputs/ct_cbo_5.nii.gz")), [])
    source = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames("ct"))
    labels = sitk.ReadImage(f"labels{suffix}")
    for voxel in ((0, 0, 0), (23, 0, 0), (0, 15, 0), (23, 15, 4)):
        assert labels.TransformIndexToPhysicalPoint(voxel) == pytest.approx(
            source.TransformIndexToPhysicalPoint(voxel), abs=1e-4
        )
    expected = np.digitize(sitk.GetArrayFromImage(source), result["thresholds"], right=True)
    np.testing.assert_array_equal(sitk.GetArrayFromImage(labels), expected)
    assert segment("ct", 1, mask=f"labels{suffix}", mask_value=5).pixels == (expected == 5).sum()


def test_one_slice_of_a_result_keeps_its_own_place():
    paths = dicom_series("ct")
    segment_each("ct", per_slice=True)[3].save("slice.nii", "labels")
    assert sitk.ReadImage("slice.nii").GetOrigin() == pytest.approx(sitk.ReadImage(paths[3]).GetOrigin(), abs=1e-4)


@pytest.mark.parametrize("slope", [1, 0.5])
@pytest.mark.parametrize("varying", [0, 7])
def test_padding_is_compared_before_the_rescale(slope, varying):
    volume = VOLUME.copy()
    volume[:, :2], volume[:, 2] = -2000, -1995
    for number, path in enumerate(dicom_series("ct", volume, RescaleSlope=slope)):
        dataset = pydicom.dcmread(path)
        dataset.RescaleIntercept = -1024 + varying * number
        dataset.add_new("PixelPaddingValue", "US", 65536 - 2000)
        dataset.add_new("PixelPaddingRangeLimit", "SS", -1990)
        dataset.save_as(path)
    seg = segment("ct")
    np.testing.assert_array_equal(seg.labels == 255, volume < 0)
    seg.save("image.nii")


def test_a_modality_table_and_monochrome1():
    table = pydicom.Dataset()
    table.add_new("LUTDescriptor", "US", [200, 0, 16])
    table.add_new("LUTData", "US", [number * number for number in range(200)])
    stored = (FEW + 100).astype(np.uint16)
    dataset = dicom_slice(stored, ModalityLUTSequence=[table], PhotometricInterpretation="MONOCHROME1")
    np.testing.assert_array_equal(values_of(saved(dataset)), stored**2)


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEG2000Lossless, lambda plane: imagecodecs.jpeg2k_encode(plane, codecformat="j2k", bitspersample=12)),
        (uid.JPEGLosslessSV1, lambda plane: imagecodecs.jpeg8_encode(plane, lossless=True, bitspersample=12)),
    ],
    ids=["JPEG-LS", "JPEG 2000", "lossless JPEG"],
)
def test_compressed_frames_keep_their_sign(syntax, encode):
    frames = np.array([FEW, FEW[::-1]])
    dataset = dicom_slice(frames, BitsStored=12, HighBit=11)
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.PixelData = encapsulate([bytes(encode(frame.astype(np.uint16) & 4095)) for frame in frames])
    np.testing.assert_array_equal(values_of(saved(dataset)), frames)
    dataset.Rows = 8
    with pytest.raises(InputError, match="another size"):
        segment(saved(dataset))


@pytest.mark.parametrize(
    "name",
    [
        "CT_small", "MR_small_implicit", "MR_small_bigendian", "MR_small_RLE", "MR_small_jp2klossless", "image_dfl",
        "SC_rgb_rle_2frame", "SC_ybr_full_422_uncompressed", "SC_rgb_small_odd_big_endian", "liver_1frame",
        "SC_rgb_dcmtk_+eb+cr", "SC_rgb_dcmtk_+eb+cy+np", "SC_jpeg_no_color_transform", "J2K_pixelrep_mismatch",
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore")
def test_pydicoms_own_files_give_pydicoms_values(name):
    dataset = pydicom.dcmread(SHIPPED / f"{name}.dcm")
    expected = apply_modality_lut(dataset.pixel_array, dataset)
    colour = dataset.SamplesPerPixel == 3
    seg = segment(SHIPPED / f"{name}.dcm", 2, channel=0 if colour else None)
    counted = (expected[..., 0] if colour else expected)[seg.labels != 255]
    mean = sum(row["mean"] * row["share"] for row in seg.measurements if row["pixels"])
    assert (*seg.value_range, mean) == pytest.approx(
        (counted.min(), counted.max(), counted.mean()), abs=colour * 2 + 1e-9
    )


def test_uneven_steps_are_named_and_give_no_volume(cli):
    paths = dicom_series("ct", heights=[0, 2, 4, 8, 10])
    with pytest.warns(ThresholdWarning, match=f"4 mm lie between {paths[2].name} and {paths[3].name}"):
        seg = segment("ct")
    assert (seg.spacing, seg.measurements[0]["size"]) == ((None, 0.5, 0.75), None)
    assert "places them 2.5 mm apart" in cli("segment", "ct").err


def test_odd_cut_and_doubled_slices_are_named(cli):
    paths = dicom_series("ct")
    whole = paths[2].read_bytes()
    for length in (0, 150, 400, len(whole) - 10):
        Path("ct/cut.dcm").write_bytes(whole[:length])
        assert cli("segment", "ct").refused(1, "cut.dcm", "truncated")
    Path("ct/cut.dcm").write_bytes(whole)
    assert cli("segment", "ct").refused(1, "cut.dcm", "doubled")
    Path("ct/cut.dcm").unlink()
    (odd,) = dicom_series("ct", VOLUME[:1, :8], [12.5], "odd")
    assert cli("segment", "ct").refused(1, odd.name, "24 x 8")


def test_repeated_positions_are_time_points():
    for time in range(2):
        dicom_series("mr", VOLUME + 5000 * time, prefix=f"t{1 - time}", AcquisitionNumber=time)
    frames = segment_each("mr", 1, per_frame=True)
    assert frames.shape == (2, *VOLUME.shape)
    assert frames[1].thresholds - frames[0].thresholds == 5000


def test_several_series_are_listed_and_a_batch_takes_each(cli):
    dicom_series("all/study.1")
    dicom_series("all/study.1", VOLUME[:3] + 1, prefix="b", SeriesNumber=7, SeriesInstanceUID="1.2.1")
    dicom_series("all/other")
    saved(dicom_slice(FEW), "all/lone.dcm")
    assert cli("segment", "all/study.1").refused(1, "0: CT", "5 slices", "1: CT", "3 slices", "--series")
    assert cli("segment", "all/study.1", "--series", 2).refused(1, "no series 2")
    assert segment("all/study.1", series=1).shape == (3, 16, 24)
    report = batch("all", method="exact", jobs=1, labels=True)
    assert [(row["image"], row["pixels"] // 384, row["output"]) for row in report] == [
        ("lone.dcm", 1, "lone_exact_5.tif"),
        ("other", 5, "other_exact_5.nii.gz"),
        ("study.1_series0", 5, "study.1_series0_exact_5.nii.gz"),
        ("study.1_series1", 3, "study.1_series1_exact_5.nii.gz"),
    ]
    dicom_series("all/other", VOLUME[::-1])
    assert batch("all", method="exact", jobs=1, labels=True, resume=True).resumed == 3
    assert [row["image"] for row in batch("all/other", method="exact", jobs=1)] == ["other"]


def test_nothing_about_the_patient_gets_out(cli):
    paths = dicom_series("in/ct")
    broken = paths[0].read_bytes().replace(b"0.5\\0.75", PATIENT[:8].encode())
    Path("in/broken.dcm").write_bytes(broken)
    outcomes = [
        cli("batch", "in", "--labels", "--overlay", "-j", 1),
        cli(
            "segment",
            "in/ct",
            "--json",
            "-o",
            "outputs/a.nii",
            "--labels",
            "outputs/a.nrrd",
            "--binary",
            "outputs/a.tif",
        ),
        cli("segment", "in/broken.dcm"),
    ]
    assert [outcome.status for outcome in outcomes] == [1, 0, 1]
    written = b"".join(path.read_bytes() for path in Path("outputs").rglob("*") if path.is_file())
    assert PATIENT[:6] not in str(outcomes) + written.decode("latin-1")


def test_a_plan_has_no_pixel_data(cli):
    assert cli("segment", SHIPPED / "rtplan.dcm").refused(1, "no pixel data")


def test_no_slice_is_replaced(cli):
    paths = dicom_series("ct")
    Path("link.nii").symlink_to(paths[1])
    assert cli("segment", "ct", "-o", "link.nii").refused(1, "overwrite the input")


def test_a_tilted_series_has_its_true_volume_and_takes_its_own_labels(cli):
    axial = {"ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
    dicom_series("ct", each=lambda number: axial | {"ImagePositionPatient": [0, 3 * number, 4 * number]})
    result = cli("segment", "ct", "--labels", "labels.nii", "--json").json
    assert result["spacing"] == [4, 0.5, 0.75]
    assert "sheared" in result["warnings"][0]
    assert cli("segment", "labels.nii", "--json").json["spacing"] == pytest.approx([4, 0.5, 0.75])
    assert cli("segment", "ct", "--truth", "labels.nii", "--json").json["truth"]["dice"] == 1


@pytest.mark.parametrize(("heights", "side"), [([0, 0.62, 1.25, 1.88, 2.5], 0.5), (np.arange(5) * 7e-4, 7e-4)])
def test_rounded_and_tiny_steps_are_even(heights, side):
    dicom_series("ct", heights=heights, PixelSpacing=[side, side])
    assert segment("ct").spacing[0] == pytest.approx(heights[-1] / 4, rel=1e-3)


def test_frames_of_single_bits():
    frames = noise((3, 5, 7), top=2)
    dataset = dicom_slice(frames, BitsAllocated=1, BitsStored=1, HighBit=0)
    dataset.PixelData = np.packbits(frames, bitorder="little").tobytes()
    np.testing.assert_array_equal(values_of(saved(dataset)), frames)


def test_a_deflated_file_is_unpacked_once_for_all_its_frames(monkeypatch):
    dataset = dicom_slice(frames := np.array([FEW, FEW[::-1], -FEW]))
    dataset.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    monkeypatch.setattr(pixels, "inflated", inflated := Mock(wraps=pixels.inflated))
    find_thresholds(saved(dataset))
    assert inflated.call_count == 1
    np.testing.assert_array_equal(values_of(saved(dataset)), frames)


def test_a_slice_that_is_doubled_with_another_comment():
    for path in dicom_series("ct"):
        dataset = pydicom.dcmread(path)
        dataset.ImageComments = "sent again"
        dataset.save_as(f"{path}.dcm")
    with pytest.raises(InputError, match="doubled slice"):
        segment("ct")


def test_a_slice_that_lies_to_the_side():
    dataset = pydicom.dcmread(path := dicom_series("ct")[2])
    moved = np.array(dataset.ImagePositionPatient) + 30 * np.array(dataset.ImageOrientationPatient[:3])
    dataset.ImagePositionPatient = [f"{value:.6f}" for value in moved]
    dataset.save_as(path)
    with pytest.warns(ThresholdWarning, match=f"{path.name} lies 30 mm to the side"):
        segment("ct")


@pytest.mark.parametrize("length", [0, 100, 130])
def test_a_last_slice_that_ends_before_it_says_what_it_is(length):
    last = dicom_series("ct")[-1]
    last.write_bytes(last.read_bytes()[:length])
    with pytest.raises(InputError, match=last.name):
        segment("ct")
