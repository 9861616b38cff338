import gzip
import json
import pickle
import subprocess
import sys
from itertools import product
from pathlib import Path

import h5py
import imagecodecs
import mrcfile
import nibabel
import nrrd
import numpy as np
import pillow_heif
import pytest
import SimpleITK as sitk
import tifffile
import zarr
from PIL import Image
from pylibCZIrw import czi

from otsu_cbo import InputError, ThresholdWarning, batch, segment, segment_each
from otsu_cbo._files.reading import opening, raw_data
from otsu_cbo._pixels import arrays, chunked
from tests.support import CAMERA, LAKE, noise
from tests.volumes import made
from tests.volumes.made import VOLUME

STACK, SERIES = VOLUME.astype(np.uint16), noise((3, 2, 5, 16, 24), np.uint16, 3000)


@pytest.fixture(params=["loaded", "streamed"])
def _either_way(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(opening, "STREAM_ABOVE_BYTES", 0)
        monkeypatch.setattr(raw_data, "_IN_MEMORY_BYTES", 0)
        monkeypatch.setattr(chunked, "_BLOCK_BYTES", 1000)
        monkeypatch.setattr(arrays, "_LOADED_BYTES", 0)


def reads_as(source, expected, **options):
    seg, reference = (
        segment(source, 3, method="exact", **options),
        segment(expected, 3, method="exact", channel_axis=None),
    )
    np.testing.assert_array_equal(seg.labels, reference.labels)
    np.testing.assert_array_equal(seg.image, reference.image)
    return seg


def points(image):
    return np.array([image.TransformIndexToPhysicalPoint(voxel) for voxel in ((0, 0, 0), (23, 0, 1), (2, 15, 4))])


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz", "a.hdr", "a.nrrd", "a.nhdr", "a.mha", "a.mhd"])
def test_what_itk_writes_comes_back_to_it_in_place(cli, name, packed):
    sitk.WriteImage(made.itk_image(), name, packed)
    assert reads_as(name, VOLUME).spacing == pytest.approx((2.5, 0.5, 0.75))
    result = cli("segment", name, "--labels", "labels.nii", "--binary", "mask.nrrd", "--json").json
    assert Path(result["output"]).name == "a_cbo_5" + (".nii.gz" if name[2:5] in ("nii", "hdr") else ".nrrd")
    for output in (result["output"], "labels.nii", "mask.nrrd"):
        np.testing.assert_allclose(points(sitk.ReadImage(output)), points(sitk.ReadImage(name)), atol=1e-4)
    labels = sitk.GetArrayFromImage(sitk.ReadImage("labels.nii"))
    np.testing.assert_array_equal(labels, np.digitize(VOLUME, result["thresholds"], right=True))
    assert segment(name, mask="mask.nrrd", truth="labels.nii").pixels == (labels == 5).sum()


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_slope_time_and_both_forms(kind):
    image = kind(SERIES[:, 0].T.astype(">i2"), np.diag([-2.0, 3, 4, 1]))
    image.set_qform(np.diag([2.0, 3, 4, 1]), "scanner")
    image.header.set_slope_inter(0.25, -7)
    image.header.set_xyzt_units("micron", "sec")
    image.header["descrip"] = made.PATIENT
    nibabel.save(image, "a.nii")
    source = nibabel.load("a.nii", mmap=False)
    seg = reads_as("a.nii", source.get_fdata().T)
    assert (seg.spacing, seg.unit, seg.value_range[0]) == ((None, 4, 3, 2), "micrometer", -7)
    assert len(segment_each("a.nii", per_frame=True)) == 3
    written = nibabel.load(seg.save("b.nii"), mmap=False)
    np.testing.assert_array_equal(written.get_fdata().T, seg.image)
    np.testing.assert_array_equal([written.get_sform(), written.get_qform()], [source.get_sform(), source.get_qform()])
    assert made.PATIENT.encode() not in Path("b.nii").read_bytes()


@pytest.mark.parametrize("suffix", [".nii", ".nrrd", ".ome.zarr"])
@pytest.mark.parametrize("shape", [(16, 24), (5, 16, 24), (3, 5, 16, 24)])
def test_channels_and_colour_are_written_and_read_again(suffix, shape):
    parts = segment_each(noise((*shape, 2), np.uint16, 999), 2, per_channel=True, channel_axis=-1)
    again = segment_each(parts.save(f"image{suffix}"), 2, per_channel=True)
    np.testing.assert_array_equal(again.image, parts.image)
    seg = segment(noise(shape), 2)
    overlay = np.load(seg.save("overlay.npy", "overlay"))
    reads_as(seg.save(f"overlay{suffix}", "overlay"), overlay[..., 1], channel=1)


@pytest.mark.parametrize("name", ["a.nii", "a.nrrd", "a.mha"])
def test_colour_volumes_are_colour(name):
    colour = noise((5, 16, 24, 3))
    sitk.WriteImage(sitk.GetImageFromArray(colour, isVector=True), name)
    reads_as(name, colour[..., 2], channel=2)


@pytest.mark.parametrize("encoding", ["raw", "ascii", "gzip", "bzip2"])
def test_nrrd_encodings_and_spaces(encoding):
    header = {"encoding": encoding, "space": "right-anterior-superior", "space units": ["mm"] * 3}
    header |= {"space directions": np.diag([1.0, 2, 3]), "space origin": [4.0, 5, 6]}
    nrrd.write("a.nrrd", VOLUME.astype(">f4"), header, index_order="C")
    seg = reads_as("a.nrrd", VOLUME.astype(np.float32))
    assert (seg.spacing, seg.unit) == ((3, 2, 1), "mm")
    np.testing.assert_allclose(nibabel.load(seg.save("b.nii")).affine[:3], [[1, 0, 0, 4], [0, 2, 0, 5], [0, 0, 3, 6]])


NHDR = "NRRD0004\ntype: short\ndimension: 3\nsizes: 24 16 5\nendian: little\nencoding: {}\n{}\n"
MHD = "NDims = 3\nDimSize = 24 16 5\nElementType = MET_SHORT\n{}\n"


@pytest.mark.parametrize(
    "header",
    [
        NHDR.format("raw", "byte skip: -1\ndata file: é%.nii"),
        NHDR.format("raw", "line skip: 1\nbyte skip: 2\ndata file: é%.nii"),
        NHDR.format("raw", "data file: z%02d.nii 0 4 1"),
        NHDR.format("raw", "data file: LIST\n" + "\n".join(f"z{number:02}.nii" for number in range(5))),
        MHD.format("HeaderSize = -1\nElementDataFile = é%.nii"),
        MHD.format("ElementDataFile = z%02d.nii 0 4 1"),
    ],
    ids=range(6),
)
def test_detached_data_is_found_and_protected(cli, header):
    Path("header").write_text(header, encoding="utf-8")
    Path("é%.nii").write_bytes(b"line\nxx" + VOLUME.tobytes())
    for number, plane in enumerate(VOLUME):
        Path(f"z{number:02}.nii").write_bytes(plane.tobytes())
    reads_as("header", VOLUME)
    data = "é%.nii" if "é" in header else "z03.nii"
    assert cli("segment", "header", "-o", data).refused(1, "overwrite the input")
    Path(data).unlink()
    assert cli("segment", "header").refused(1, data, "does not exist")


@pytest.mark.parametrize(("name", "word"), [("http://localhost/a.raw", "only local"), (".", "folder")])
def test_a_header_names_only_local_files(cli, name, word):
    for header in (NHDR.format("raw", f"data file: {name}"), MHD.format(f"ElementDataFile = {name}")):
        Path("header").write_text(header)
        assert cli("segment", "header").refused(1, word)


def test_compressed_data_is_unpacked_no_further_than_declared(cli):
    damaged_far_on = gzip.compress(VOLUME.tobytes() + bytes(10**7))[:-100]
    Path("a.nrrd").write_bytes(NHDR.format("gzip", "").encode() + damaged_far_on)
    reads_as("a.nrrd", VOLUME)
    for sizes, word in (("60000 60000 5", "--max-pixels"), ("30000 30000 500", "too short")):
        Path("a.nrrd").write_bytes(
            NHDR.format("gzip", "").replace("24 16 5", sizes).encode() + gzip.compress(b"0" * 99)
        )
        assert cli("segment", "a.nrrd").refused(1, word)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("packing", [None, "gzip"])
def test_mrc_with_permuted_axes(packing):
    with mrcfile.new("a.map", VOLUME.astype(">f4"), compression=packing) as file:
        file.voxel_size = (1, 2, 3)
        file.header.mapc, file.header.mapr, file.header.maps = 2, 3, 1
    seg = reads_as("a.map", VOLUME.astype(np.float32))
    assert (seg.spacing, seg.unit) == ((1, 3, 2), "angstrom")
    with pytest.warns(ThresholdWarning, match="position in space"):
        again = segment(seg.save("b.tif"), 3)
    assert (again.spacing, again.unit) == ((1, 3, 2), "angstrom")


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_a_store_gives_a_store_in_the_same_place(cli, version):
    made.store("a.ome.zarr", SERIES, "tczyx", version, [60, 1, 2, 0.5, 0.25], (2, 1, 3, 9, 9))
    seg = reads_as("a.ome.zarr", SERIES[:, 1], channel=1)
    assert (seg.spacing, seg.unit) == ((None, 2, 0.5, 0.25), "micrometer")
    for _ in range(2):
        result = cli("segment", "a.ome.zarr/", "--channel", 1, "-l", 3, "-m", "exact", "--json").json
    assert [path.name for path in Path("outputs").iterdir()] == ["a_exact_3.ome.zarr"]
    group = zarr.open_group(result["output"], mode="r")
    np.testing.assert_array_equal(group["0"][...], seg.image)
    (pyramid,) = (group.attrs["ome"] if version == "0.5" else group.attrs)["multiscales"]
    assert [(axis["name"], axis.get("unit")) for axis in pyramid["axes"]][:2] == [("t", None), ("z", "micrometer")]
    assert pyramid["datasets"][0]["coordinateTransformations"] == [
        {"type": "scale", "scale": [60, 2, 0.5, 0.25]},
        {"type": "translation", "translation": [0, 2, 3, 4]},
    ]
    mask = seg.save("labels.zarr", "labels")
    assert segment("a.ome.zarr", channel=0, mask=mask, mask_value=1).pixels == seg.classes[1].pixels


def test_stores_are_not_written_into_or_over(cli):
    for name in ("a.zarr", "other.zarr"):
        made.store(name, STACK, "zyx")
    assert cli("segment", "a.zarr", "-o", "a.zarr").refused(1, "overwrite the input")
    assert cli("segment", "a.zarr", "-o", "a.zarr/s0/x.tif").refused(1, "inside the input")
    assert cli("segment", "a.zarr", "-o", "other.zarr").refused(1, "did not write")
    assert cli("segment", "a.zarr", "-o", "own.zarr").status == 0
    np.save("own.zarr/kept.npy", STACK)
    assert cli("segment", "own.zarr/kept.npy", "-o", "own.zarr").refused(1, "overwrite the input")


def test_stores_with_several_images_damage_and_pickles(cli):
    zarr.create_group("a.zarr", zarr_format=2, attributes={"bioformats2raw.layout": 3})
    for number in range(2):
        made.store(f"a.zarr/{number}", STACK + number, "zyx", "0.4")
    with pytest.warns(ThresholdWarning, match="2 images.*series="):
        reads_as("a.zarr", STACK)
    reads_as("a.zarr", STACK + 1, series=1)
    chunk = next(path for path in Path("a.zarr/1/s0").iterdir() if path.name[0] == "0")
    chunk.write_bytes(chunk.read_bytes()[:-20])
    assert cli("segment", "a.zarr", "--series", 1).refused(1, "truncated")
    described = Path("a.zarr/0/s0/.zarray")
    described.write_text(json.dumps(json.loads(described.read_text()) | {"compressor": {"id": "pickle"}}))
    assert cli("segment", "a.zarr").refused(1, "pickle")


def test_a_batch_takes_each_volume_once():
    made.store("in/a.ome.zarr", STACK, "zyx")
    for name in ("b.nii.gz", "c.hdr", "d.mhd"):
        sitk.WriteImage(made.itk_image(), f"in/{name}")
    Path("in/notes.map").write_text("no image")
    report = batch("in", method="exact", recursive=True, jobs=1)
    assert [row["output"] for row in report] == [
        "a_exact_5.ome.zarr", "b_exact_5.nii.gz", "c_exact_5.nii.gz", "d_exact_5.nrrd"
    ]  # fmt: skip
    assert not report.passed_over
    assert batch("in", method="exact", recursive=True, jobs=1, resume=True).resumed == 4
    reads_as("in/c.img", VOLUME)


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image.SetSpacing((0.75, 0.5, 2)),
        lambda image: image.SetOrigin((10, -20, 31)),
        lambda image: image.SetDirection(np.eye(3).ravel()),
    ],
    ids=["spacing", "origin", "direction"],
)
@pytest.mark.parametrize("option", ["--mask", "--truth"])
def test_another_geometry_is_refused(cli, change, option):
    made.dicom_series("ct")
    mask = made.itk_image((VOLUME > 99).astype(np.uint8))
    sitk.WriteImage(mask, "mask.nrrd")
    assert cli("segment", "ct", option, "mask.nrrd").status == 0
    change(mask)
    sitk.WriteImage(mask, "mask.nrrd")
    assert cli("segment", "ct", option, "mask.nrrd").refused(1, "geometry")


def test_a_store_and_a_mask_with_directions_are_compared_by_their_origins(cli):
    made.store("a.zarr", STACK, "zyx")
    assert cli("segment", "a.zarr", "--binary", "mask.nrrd").status == 0
    assert cli("segment", "a.zarr", "--mask", "mask.nrrd").status == 0
    values, header = nrrd.read("mask.nrrd")
    nrrd.write("mask.nrrd", values, header | {"space origin": [300, 200, 100]})
    assert cli("segment", "a.zarr", "--mask", "mask.nrrd").refused(1, "origin")


def test_a_nifti_header_that_contradicts_itself():
    image = nibabel.Nifti1Image(VOLUME.T, np.eye(4))
    image.set_qform(nibabel.affines.from_matvec(np.eye(3), [15, 0, 0]), 1, update_affine=False)
    image.to_filename("a.nii")
    segment("a.nii").save("out.nii")
    with pytest.warns(ThresholdWarning, match="qform and sform differ"):
        segment("a.nii").save("out.nrrd")
    image.set_sform(np.diag([2, 2, 2, 1]))
    image.to_filename("a.nii")
    with pytest.warns(ThresholdWarning, match="1 x 1 x 1.*2 x 2 x 2"):
        segment("a.nii")


def test_filters_follow_the_spacing():
    sitk.WriteImage(made.itk_image(), "a.mha")
    tifffile.imwrite(
        "a.tif", VOLUME, imagej=True, resolution=(4 / 3, 2), metadata={"axes": "ZYX", "spacing": 2.5, "unit": "mm"}
    )
    calibrated, uncalibrated = segment("a.tif", smooth=1).labels, segment(VOLUME, smooth=1).labels
    np.testing.assert_array_equal(segment("a.mha", smooth=1).labels, calibrated)
    assert (calibrated != uncalibrated).any()


@pytest.mark.usefixtures("_either_way")
def test_czi_scenes_channels_and_time():
    made.czi_file("a.czi", [SERIES, SERIES[..., :9] + 1], scale_x=2.5e-7, scale_y=2.5e-7, scale_z=2e-6)
    with pytest.warns(ThresholdWarning, match="24 x 16; 1: a scene of 9 x 16.*series="):
        reads_as("a.czi", SERIES[:, 0], channel=0)
    seg = reads_as("a.czi", SERIES[:, 1, ..., :9] + 1, channel=1, series=1)
    assert (seg.spacing, seg.unit) == ((None, 2, 0.25, 0.25), "micrometer")


@pytest.mark.usefixtures("_either_way")
def test_nd2_and_one_that_was_stopped_early():
    made.nd2_file("a.nd2", STACK)
    seg = reads_as("a.nd2", STACK)
    assert (seg.spacing, seg.unit, seg.data_range) == ((2, 0.25, 0.25), "micrometer", 4095)
    made.nd2_file("a.nd2", STACK, planned=8)
    with pytest.warns(ThresholdWarning, match="5 of 8"):
        reads_as("a.nd2", STACK)


@pytest.mark.usefixtures("_either_way")
def test_a_folder_of_slices(cli):
    Path("stack").mkdir()
    for number, plane in enumerate(STACK, start=8):
        Image.fromarray(plane).save(f"stack/z{number}.png")
    Path("stack/log.txt").write_text("stray")
    reads_as("stack", STACK)
    assert cli("segment", "stack", "-o", "stack/z9.png").refused(1)
    Path("stack/z11.png").unlink()
    with pytest.warns(ThresholdWarning, match="missing z11.png"):
        reads_as("stack", STACK[[0, 1, 2, 4]])
    Image.fromarray(STACK[0, :9]).save("stack/z11.png")
    assert cli("segment", "stack").refused(1, "z11.png", "9 x 24", "batch")


@pytest.mark.parametrize(
    ("odd", "named"), [("<NoDataValue>7</NoDataValue>", "nodata 7"), ("<Scale>2</Scale>", "scaled")]
)
def test_a_slice_whose_values_mean_something_else_is_named(odd, named, cli):
    Path("stack").mkdir()
    for number, plane in enumerate(STACK):
        Image.fromarray(plane).save(f"stack/z{number}.png")
    Path("stack/z0.png.aux.xml").write_text(f'<PAMDataset><PAMRasterBand band="1">{odd}</PAMRasterBand></PAMDataset>')
    assert cli("segment", "stack").refused(1, "z0.png", named)


def test_tiff_series():
    with tifffile.TiffWriter("a.tif", ome=True) as tiff:
        for array in (STACK, STACK[0, :9]):
            tiff.write(array, metadata={"axes": "ZYX"[-array.ndim :]})
    with pytest.warns(ThresholdWarning, match="series=.*1: 9 x 24"):
        reads_as("a.tif", STACK)
    reads_as("a.tif", STACK[0, :9], series=1)
    with pytest.raises(InputError, match="no series 1"):
        segment(LAKE, series=1)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("chunks", [None, (3, 9, 9)])
def test_an_h5py_data_set(chunks, monkeypatch):
    with h5py.File("a.h5", "w") as file:
        data = file.create_dataset("data", data=STACK, chunks=chunks)
        if not arrays._LOADED_BYTES:
            monkeypatch.setattr(h5py.Dataset, "__array__", None)
        seg = reads_as(data, STACK)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(seg)).image, seg.image)


def test_jpeg_2000_keeps_its_values():
    Path("a.jp2").write_bytes(imagecodecs.jpeg2k_encode(STACK[0], bitspersample=12))
    assert reads_as("a.jp2", STACK[0]).data_range == 4095


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.avif", "a.heic"])
def test_phone_photos_are_turned_once(name, orientation):
    picture, exif = Image.fromarray(CAMERA[:96:, :448:7]), Image.Exif()
    exif[274] = orientation
    picture.save("a.png", exif=exif)
    if name == "a.heic":
        pillow_heif.from_bytes("L", picture.size, picture.tobytes()).save(name, exif=exif.tobytes(), quality=95)
    else:
        picture.save(name, exif=exif, quality=95)
    assert (segment(name, thresholds=[201]).labels == segment("a.png", thresholds=[201]).labels).mean() > 0.9


def test_deep_avif_keeps_its_bits():
    deep = CAMERA[::8, ::8].astype(np.uint16) * 4
    Path("a.avif").write_bytes(imagecodecs.avif_encode(deep, 100, bitspersample=10))
    assert reads_as("a.avif", deep).data_range == 1023


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"SIMPLE  =  ", "FITS"), (b"\x89HDF\r\n\x1a\n", "HDF5"), (b"p\0\0\0\1\2\0\0*", "LIF"), (b"\xff\x0a", "JPEG XL")],
)
def test_refused_by_name(cli, start, name):
    Path("a").write_bytes(start + bytes(500))
    assert cli("segment", "a").refused(1, name)


def test_a_missing_extra_is_named_and_a_png_needs_none():
    made.dicom_series("ct")
    made.store("a.zarr", STACK, "zyx")
    script = f"""
import sys
from otsu_cbo._cli.app import run
sys.modules.update(dict.fromkeys("pydicom nibabel nrrd zarr nd2 pylibCZIrw mrcfile pi_heif h5py".split()))
for arguments in ([{str(LAKE)!r}], ["ct"], ["a.zarr"], [{str(LAKE)!r}, "-o", "a.nii"]):
    print(run(["segment", *arguments]), file=sys.stderr)
"""
    lines = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr.splitlines()
    assert lines[::2] == ["0", "1", "1", "1"]
    for line, extra in zip(lines[1::2], ("medical", "microscopy", "medical"), strict=True):
        assert f'pip install ".[{extra}]"' in line


def test_nrrd_axes_with_units_of_their_own():
    nrrd.write("a.nrrd", VOLUME.T, {"spacings": [500, 500, 2], "units": ["nm", "nm", "um"], "axis mins": [0, 100, 4]})
    seg = segment("a.nrrd")
    assert (seg.spacing, seg.unit) == ((2000, 500, 500), "nm")
    assert nrrd.read_header(str(seg.save("b.nrrd")))["space origin"].tolist() == [250, 350, 5000]


@pytest.mark.parametrize("name", ["a.nrrd", "a.mha"])
def test_itks_fourth_dimension_stays_one(name):
    sitk.WriteImage(sitk.JoinSeries([made.itk_image()] * 2, 0, 7), name)
    written = sitk.ReadImage(segment(name).save("labels.nrrd", "labels"))
    assert (written.GetSize(), written.GetSpacing()) == ((24, 16, 5, 2), pytest.approx((0.75, 0.5, 2.5, 7)))


def test_deep_alpha_stays_opaque():
    picture = np.dstack([STACK[0] // 4] * 3 + [np.where(STACK[1] > 300, 1023, 0)]).astype(np.uint16)
    Path("a.avif").write_bytes(imagecodecs.avif_encode(picture, 100, bitspersample=10))
    alpha = imagecodecs.png_decode(segment("a.avif").save("a.png").read_bytes())[..., -1]
    np.testing.assert_array_equal(alpha, (STACK[1] > 300) * 65535)


def test_a_czi_mosaic_with_a_gap_and_a_short_channel():
    with czi.create_czi("a.czi") as file:
        for z, corner in product(range(2), [(0, 0), (9, 0), (0, 6)]):
            file.write(STACK[z], corner, {"Z": z, "C": 0})
        file.write(STACK[0], (0, 0), {"Z": 0, "C": 1})
    with pytest.warns(ThresholdWarning, match="gaps"):
        assert segment("a.czi", channel=0).shape == (2, 22, 33)
    with pytest.raises(InputError, match="1 of 2 planes"):
        segment("a.czi", channel=1)
