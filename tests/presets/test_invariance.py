"""What a preset's mask must not depend on: the storage, the objects' size and number, and one object's brightness."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import ndimage

from otsu_cbo import ThresholdWarning, segment
from tests.steps import scenes
from tests.steps.scenes import dice, noisy, printed, scattered_discs, vignette

SHAPE = (256, 300)
SEEDS = st.integers(0, 10_000)
STORAGES = [
    lambda image: image.astype(np.uint16) * 257,
    lambda image: image.astype(np.int32) * 1000,
    lambda image: image.astype(np.float32),
    lambda image: image / 255,
    lambda image: image.astype(np.float32) * np.float32(1e-9),
]
quickly = settings(max_examples=25, phases=[Phase.generate])


def nuclei(image):
    return segment(image, preset="nuclei", method="exact").binary()


def ink(image):
    return segment(image, preset="document", method="exact").binary(0)


def field(heights, noise, seed):
    """Slightly out of focus, on a glow."""
    return noisy(ndimage.gaussian_filter(heights * 1.0, 0.7) + 100 * vignette(heights.shape, 0.3), noise, seed)


def sheet(cover, seed, depth=0.8):
    """Lit from one side."""
    light = np.linspace(160, 230, cover.shape[1])
    return noisy(light * (1 - depth * ndimage.gaussian_filter(cover * 1.0, 0.5)), 2, seed).round().clip(0, 255)


@quickly
@given(
    SEEDS, st.sampled_from(STORAGES), st.sampled_from(["nuclei", "document", "phases"]), st.sampled_from([0.3, 1, 6])
)
def test_storage(seed, stored, preset, noise):
    objects = scattered_discs([9] * 30, SHAPE, seed) > 0
    image = noisy(np.where(objects, 60, 180) if preset == "document" else np.where(objects, 180, 60), noise, seed)
    image = image.round().astype(np.uint8)
    expected, found = (segment(one, preset=preset, method="exact").labels for one in (image, stored(image)))
    assert (found != expected).mean() < 1e-3


@quickly
@given(SEEDS, st.sampled_from(STORAGES), st.sampled_from([0.2, 0.3, 0.5, 1, 5]), st.sampled_from([0, 0.3]))
def test_no_objects(seed, stored, noise, darkening):
    image = noisy(120 * vignette(SHAPE, darkening), noise, seed).round().astype(np.uint8)
    for one in (image, stored(image)):
        for mask_of in (nuclei, ink):
            with pytest.warns(ThresholdWarning, match="taken to be (empty|blank)"):
                assert not mask_of(one).any()


@quickly
@given(SEEDS, st.lists(st.integers(3, 122), min_size=1, max_size=3), st.integers(1, 60), st.sampled_from([3, 12]))
def test_the_objects_size_and_number(seed, radii, count, noise):
    numbers = scattered_discs(np.repeat(sorted(radii, reverse=True), count), SHAPE, seed)
    found = nuclei(field(100 * (numbers > 0), noise, seed))
    assert dice(found, numbers > 0) > 0.8
    assert min(ndimage.mean(found, numbers, range(1, numbers.max() + 1))) > 0.85


@pytest.mark.parametrize("radius", [4, 10, 25])
def test_a_crowded_field(radius):
    rows, columns = np.indices(SHAPE)
    pitch = 2 * radius + 1
    packed = np.hypot(rows % pitch - radius, columns % pitch - radius) < radius - 0.5
    assert packed.mean() > 0.45
    assert dice(nuclei(field(100 * packed, 5, 0)), packed) > 0.9


@quickly
@given(SEEDS, st.integers(3, 40), st.integers(5, 20), st.sampled_from([0.5, 3, 10, 100]))
def test_one_objects_brightness(seed, count, radius, factor):
    numbers = scattered_discs([radius] * count, SHAPE, seed, gap=8)
    found = nuclei(field(100 * (numbers > 0) * np.where(numbers == 1, factor, 1), 5, seed))
    assert dice(found, numbers > 0) > 0.9
    assert min(ndimage.mean(found, numbers, range(1, numbers.max() + 1))) > 0.85


@quickly
@given(SEEDS, st.integers(14, 60), st.integers(0, 14), st.integers(0, 150), st.sampled_from([0.3, 0.8]))
def test_the_size_of_writing_and_of_marks_among_it(seed, size, boldness, side, depth):
    text = printed(size, top=150) > 0
    marks = printed(100, bold=boldness, lines=1, top=20) > 0
    marks[:, 520:] = False
    marks[220 : 220 + side, 300 : 300 + 3 * side // 2] = True
    found = ink(sheet(text | marks, seed, depth))
    assert found[marks].mean() > 0.98
    assert dice(found & ~marks, text & ~marks) > 0.85


@quickly
@given(SEEDS, st.integers(14, 40), st.integers(1, 12))
def test_the_amount_of_writing(seed, size, lines):
    text = printed(size, lines=lines, top=40) > 0
    assert dice(ink(sheet(text, seed)), text) > 0.85


@quickly
@given(SEEDS, st.sampled_from([0.005, 0.02, 0.1, 0.3]), st.sampled_from([0, 0.2]))
def test_the_share_of_a_phase(seed, share, shading):
    image, truth = scenes.unequal_phases((0.3, 0.7 - share, share), 60, shading, seed=seed)
    labels = segment(image, preset="phases", classes=3, method="exact").labels
    assert (labels == 2).mean() == pytest.approx((truth == 2).mean(), rel=0.25)
