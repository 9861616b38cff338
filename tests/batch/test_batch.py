import csv
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

import otsu_cbo
from otsu_cbo import InputError, segment
from otsu_cbo._batch.discovery import output_stems
from tests.support import CAMERA, LAKE, SAMPLES, noise, pixels, strict_json


def batch(folder, *args, **options):
    """In threads, which start faster than processes."""
    with ThreadPoolExecutor(2) as threads:
        return otsu_cbo.batch(folder, *args, executor=threads, **options)


def csv_rows(path="outputs/report.csv"):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def outputs():
    return sorted(path.relative_to("outputs").as_posix() for path in Path("outputs").rglob("[!.]*.png"))


def test_samples_csv_agrees_with_the_written_images(cli):
    done = cli("batch", SAMPLES, "--save", "all")
    rows = csv_rows()
    assert (done.status, done.err, len(rows)) == (0, "", 24)
    for row in rows:
        grey, written = pixels(SAMPLES / row["image"], "L"), pixels(Path("outputs", row["output"]))
        assert float(row["psnr"]) == pytest.approx(peak_signal_noise_ratio(grey, written), abs=1e-9)
        assert float(row["ssim"]) == pytest.approx(structural_similarity(grey, written))
    means = pd.read_csv("outputs/report.csv").groupby("method").psnr.mean()
    assert f"5 cbo 6 {means.cbo:.2f} {means.cbo - means.uniform:.2f} 100%" in " ".join(done.out.split())
    report = strict_json(Path("outputs/report.json").read_text())
    assert (report["format_version"], report["version"], report["seed"]) == (1, otsu_cbo.__version__, 0)
    assert (report["settings"]["levels"], [row["psnr"] for row in report["rows"]]) == (
        [5],
        [float(row["psnr"]) for row in rows],
    )


def test_rows_equal_segment_whatever_the_worker_count(photos):
    options = {"methods": [otsu_cbo.optimize.CBO(particles=5, max_steps=3)], "plain": True, "seed": 4}
    one, two = (pd.DataFrame(otsu_cbo.batch(photos, [2, 4], jobs=jobs, **options).rows) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), two.drop(columns="seconds"))
    assert one.image.tolist() == [f"img{number}.png" for number in (1, 1, 2, 2, 10, 10)]
    for row in one.itertuples():
        alone = segment(photos / row.image, row.levels, method=options["methods"][0], plain=True, seed=4)
        assert (row.thresholds, row.psnr) == (alone.thresholds.tolist(), alone.psnr)


def test_what_is_found_and_where_it_goes(tmp_path):
    for name in ("a.png", "a.JPG", "sub/B.TIF", ".hidden.png", "._a.png", ".git/x.png", "outputs/old.png"):
        Path(name).parent.mkdir(exist_ok=True)
        Image.fromarray(noise((9, 9))).save(name)
    Path("notes.txt").write_text("not an image")
    Path("sub/loop").symlink_to(tmp_path)
    for _ in range(2):
        report = batch(".", recursive=True, methods=["exact"])
    assert [row["image"] for row in report] == ["a.JPG", "a.png", "sub/B.TIF"]
    assert outputs() == ["a_JPG_exact_5.png", "a_png_exact_5.png", "old.png", "sub/B_exact_5.png"]


def test_output_names_never_collide():
    stems = output_stems(["a.png", "a.jpg", "a_png.tif", "A.PNG", "b.png", "sub/b.png"])
    assert stems == ["a_png_2", "a_jpg", "a_png", "A_PNG_3", "b", "sub/b"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ["cbo_5"]),
        ({"save": "none"}, []),
        ({"save": "none", "labels": True}, ["cbo_5_labels"]),
        ({"target_psnr": 30}, ["cbo_30dB"]),
    ],
)
def test_what_is_saved(photos, options, expected):
    batch(photos, **options)
    assert [name for name in outputs() if name.startswith("img2")] == [f"img2_{name}.png" for name in expected]


def test_folders_without_images(photos, cli):
    Path("empty").mkdir()
    assert cli("batch", ".").refused(1, "no images", "--recursive")
    assert "--recursive" not in cli("batch", "empty").err
    assert cli("batch", "missing").refused(1, "does not exist")
    assert cli("batch", LAKE).refused(1, "segment")
    assert cli("batch", photos, "--out-dir", photos).refused(1, "--out-dir")
    assert cli("batch", photos, "--out-dir", LAKE).refused(1, "cannot write")
    assert cli("batch", photos, "--pooled", "--per-slice").refused(2, "choose one")


def test_a_bad_file_is_a_row_and_perfect_results_are_counted_apart(photos, cli):
    (photos / "broken.png").write_bytes(LAKE.read_bytes()[:999])
    Image.new("L", (9, 9), 7).save(photos / "flat.png")
    done = cli("batch", photos, "--methods", "exact")
    broken, flat, *others = csv_rows()
    assert (done.status, flat["psnr"], len(others)) == (1, "inf", 3)
    assert "truncated" in broken["error"]
    assert "error: broken.png is a truncated" in done.err
    (summary,) = strict_json(Path("outputs/report.json").read_text())["summary"]
    assert (summary["perfect"], summary["psnr_mean"]) == (
        1,
        pytest.approx(np.mean([float(row["psnr"]) for row in others])),
    )


def test_every_method_is_averaged_over_the_same_images(photos):
    means = [entry["psnr_mean"] for entry in batch(photos, 2).summary]
    np.save(photos / "three.npy", np.array([[0, 1, 255]], np.uint8))  # perfect for all but uniform
    summary = batch(photos, 2).summary
    assert [entry["psnr_mean"] for entry in summary] == means
    assert [entry["perfect"] for entry in summary] == [0, 1, 1, 1]


def test_an_input_in_the_place_of_an_output_is_kept(photos):
    Path("outputs").mkdir()
    Path("outputs/img1_cbo_5.png").symlink_to(photos / "img2.png")
    before = (photos / "img2.png").read_bytes()
    (failure,) = batch(photos).failures
    assert "overwrite the input" in failure["error"]
    assert (photos / "img2.png").read_bytes() == before


def test_input_options_apply():
    Path("in").mkdir()
    colour, mask = pixels(LAKE)[::8, ::8], noise((54, 96), top=2)
    Image.fromarray(colour).save("in/colour.png")
    Image.fromarray(mask).save("in/mask.png")
    report = batch("in", 2, mask="in/mask.png", per_channel=True, methods=["cbo"])
    expected = otsu_cbo.segment_each(colour, 2, mask=mask, per_channel=True)
    assert [(row["channel"], row["psnr"]) for row in report] == [(k, part.psnr) for k, part in enumerate(expected)]
    np.testing.assert_array_equal(pixels("outputs/colour_cbo_2.png"), expected.image)


def test_resume_skips_only_what_is_unchanged(photos):
    first = batch(photos)
    again = batch(photos, resume=True)
    assert (again.resumed, again.rows) == (3, first.rows)
    Image.fromarray(CAMERA[::9, ::9]).save(photos / "img1.png")
    Path("outputs/img2_cbo_5.png").unlink()
    changed = batch(photos, resume=True)
    assert (changed.resumed, changed.rows[2]["psnr"]) == (1, segment(photos / "img1.png").psnr)
    assert Path("outputs/img2_cbo_5.png").exists()
    assert Path("outputs/report.html").read_text().count("<figure>") == 3
    assert batch(photos, resume=True, seed=1).resumed == 0
    assert batch(photos, seed=1).resumed == 0
    with pytest.raises(InputError, match="function"):
        batch(photos, resume=True, criterion=lambda histogram, thresholds: thresholds[:, 0])


def test_resume_notices_a_changed_mask(photos):
    for name in ("img2.png", "img10.png"):
        (photos / name).unlink()
    for seed, resumed in ((0, 0), (0, 1), (1, 0)):
        Image.fromarray(noise(pixels(photos / "img1.png").shape, top=2, seed=seed)).save("mask.png")
        assert batch(photos, mask="mask.png", resume=True).resumed == resumed


def test_pooled_thresholds_are_those_of_all_pixels(photos, cli):
    together = segment(np.concatenate([pixels(path).ravel() for path in photos.iterdir()]), 3)
    np.save(photos / "other.npy", noise((9, 9), np.uint16))
    report = batch(photos, 3, pooled=True, methods=["cbo"], labels=True)
    assert report.pooled[0]["thresholds"] == together.thresholds.tolist()
    assert (
        cli("segment", LAKE, "--thresholds", "outputs/report.json", "--json").json["thresholds"]
        == together.thresholds.tolist()
    )
    assert "one kind" in report.failures[0]["error"]
    for row in report.rows[:3]:
        alone = segment(photos / row["image"], thresholds=together.thresholds)
        assert (row["thresholds"], row["psnr"], row["gap_db"]) == (alone.thresholds.tolist(), alone.psnr, alone.gap_db)
        np.testing.assert_array_equal(pixels(Path("outputs", row["labels"])), alone.labels)


def test_names_stay_text_in_csv_and_latex(photos):
    for name in ("=1+1.png", "+a.png", "-a.png", "@a.png", 'é,"湖".png', "[a]_&%#$^~{\\}.png"):
        shutil.copy(photos / "img1.png", photos / name)
    np.save(photos / "signed.npy", np.arange(-90, 9).reshape(9, 11))
    batch(photos, methods=["exact"], latex=True)
    assert (
        Path("outputs/report.csv")
        .read_bytes()
        .startswith(b"\xef\xbb\xbfimage,levels,method,thresholds,psnr,gap_db,ssim,error")
    )
    rows = {row["image"]: row for row in csv_rows()}
    assert rows.keys() >= {"'=1+1.png", "'+a.png", "'-a.png", "'@a.png", 'é,"湖".png'}
    assert rows["signed.npy"]["thresholds"].startswith(" -")
    latex = Path("outputs/report.tex").read_text(encoding="utf-8")
    escaped = r"{[}a{]}\_\&\%\#\$\textasciicircum{}\textasciitilde{}\{\textbackslash{}\}.png"
    assert rf"{escaped} & 5 & {float(rows['img1.png']['psnr']):.2f} \\" in latex
    assert all(rule in latex for rule in (r"\toprule", r"\midrule", r"\bottomrule"))


def test_resume_reads_an_array_mask_as_segment_does(photos):
    shape = pixels(photos / "img1.png").shape
    mask = np.ones(shape)
    batch(photos, mask=mask)
    mask[:9] = np.nan
    report = batch(photos, mask=mask, resume=True)
    assert (report.resumed, report.rows[0]["pixels"]) == (0, (shape[0] - 9) * shape[1])


def test_output_folder_named_like_a_report_is_used_with_a_warning(cli):
    done = cli("batch", LAKE, "-o", "run.csv")
    assert done.status == 0
    assert "-o names a folder" in done.err
    assert {row["image"] for row in csv_rows("run.csv/report.csv")} == {"lake.png"}
