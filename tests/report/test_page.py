"""The report page in a real browser."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from PIL import Image

import otsu_cbo
from otsu_cbo._report import page as page_module

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NAMES = ["<script>alert(1)<script>.png", "[red]x.png", "$x^$.png", '"><img src=x onerror=alert(1)>{{7}}.png']


def write_report(folder):
    with ThreadPoolExecutor(1) as thread:
        otsu_cbo.batch(folder, [2, 10], executor=thread)
    return Path("outputs/report.html").absolute()


@contextmanager
def browsed(path):
    """Nothing may be fetched, logged or thrown."""
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        tab, events = browser.new_page(), []
        for event in ("console", "pageerror", "dialog"):
            tab.on(event, lambda what: events.append(what))
        tab.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
        tab.goto(path.as_uri())
        yield tab
        browser.close()
    assert events == [path.as_uri()]


@pytest.fixture
def page(photos):
    for name in NAMES:
        shutil.copy(photos / "img1.png", photos / name)
    Image.new("L", (9, 9)).save(photos / "flat.png")
    (photos / "<b>bad.png").write_text("no image")
    with browsed(write_report(photos)) as tab:
        yield tab


def column(page, number):
    return page.locator(f"#results tbody td:nth-child({number})").all_inner_texts()


def test_names_pictures_and_layout(page):
    assert set(column(page, 1)) >= set(NAMES)
    assert set(page.locator("figcaption b").all_inner_texts()) >= set(NAMES)
    assert page.locator("#failures dt").all_inner_texts() == ["<b>bad.png"]
    assert page.locator("#chart .box").count() == 8
    widths = page.evaluate("""Promise.all([...document.images].map(async (image) => {
        image.loading = "eager"; await image.decode(); return image.naturalWidth; }))""")
    assert len(widths) == 16
    assert all(widths)
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_sorting(page):
    before = [float(text) for text in column(page, 4)]
    for descending in (False, True):
        page.get_by_role("button", name="PSNR").click()
        assert [float(text) for text in column(page, 4)] == sorted(before, reverse=descending) != before
    page.get_by_role("button", name="Levels").click()
    assert column(page, 3) == ["2"] * 32 + ["10"] * 32
    page.get_by_role("button", name="Image").click()
    assert list(dict.fromkeys(name for name in column(page, 1) if name.startswith("img"))) == [
        "img1.png",
        "img2.png",
        "img10.png",
    ]


def test_a_page_that_would_grow_too_large_says_what_it_leaves_out(photos, monkeypatch):
    monkeypatch.setattr(page_module, "_GALLERY_BYTES", 6000)
    monkeypatch.setattr(page_module, "_TABLE_BYTES", 1000)
    text = write_report(photos).read_text()
    assert text.count("<figure>") == 1
    assert "the first 1 image." in text
    assert "the first 4 of 24 rows" in text


def test_a_job_is_checked_by_eye():
    Path("cells").mkdir()
    counts = {"a": 5, "b": 6, "c": 5, "d": 20, "e": 6, "f": 0, NAMES[3].removesuffix(".png"): 5}
    for name, count in counts.items():
        squares = np.kron((np.arange(25) < count).reshape(5, 5), np.pad(np.ones((50, 50)), 25))
        Image.fromarray((3 + 12 * squares).astype(np.uint8)).save(f"cells/{name}.png")
    with ThreadPoolExecutor(1) as thread:
        otsu_cbo.batch("cells", classes=2, objects=True, executor=thread)
    with browsed(Path("outputs/report.html").absolute()) as page:
        assert "PSNR" not in page.locator("body").inner_text()
        assert "47 objects" in page.locator("section").first.inner_text()
        assert page.locator("figcaption b").all_inner_texts()[:3] == ["f.png", "d.png", NAMES[3]]
        heights = [bar.bounding_box()["height"] for bar in page.locator("#spread rect[fill]").all()[:6]]
        assert [round(20 * height / max(heights)) for height in heights] == [5, 5, 6, 5, 20, 6]
        page.get_by_role("button", name="Objects").click()
        assert column(page, 2) == list(map(str, sorted(counts.values())))

        page.locator("#spread a").nth(4).click()
        assert page.locator("dialog b").inner_text() == "d.png"
        original, outlines = (
            Image.open(urlopen(picture.get_attribute("src"))) for picture in page.locator("dialog img").all()
        )
        assert (original.size, np.ptp(original) > 200) == ((500, 500), True)
        assert np.count_nonzero(outlines) == 20 * 4 * 49
        assert page.locator("dialog img").first.bounding_box()["height"] > 500
        page.get_by_label("Outlines").uncheck()
        assert not page.get_by_alt_text("Outlines").is_visible()
        page.keyboard.press("ArrowRight")
        assert page.locator("dialog b").inner_text() == NAMES[3]
        page.keyboard.press("Escape")
        assert not page.locator("dialog").is_visible()
