"""Kovesi's phase congruency (1999), with the log-Gabor filters that FSIM prescribes."""

import math

import numpy as np

from .._types import Floats

_WAVELENGTHS = (6, 12, 24, 48)
_ORIENTATIONS = 4
_RADIAL_WIDTH = math.log(0.55)
_ANGULAR_WIDTH = math.pi / _ORIENTATIONS / 1.2
# A Butterworth filter keeps out the frequencies in the spectrum's corners.
_CUTOFF, _ORDER = 0.45, 15
# Noise has a Rayleigh distribution. Its floor is the mean plus two deviations, over Kovesi's empirical 1.7.
_NOISE_FLOOR = (math.sqrt(math.pi / 2) + 2 * math.sqrt(2 - math.pi / 2)) / 1.7
_TINY = 1e-4


class FilterBank:
    """For planes of one size."""

    def __init__(self, height: int, width: int) -> None:
        down, across = np.meshgrid(_frequencies(height), _frequencies(width), indexing="ij")
        radii, angles = np.hypot(down, across), np.arctan2(-down, across)
        with np.errstate(divide="ignore"):
            bands = np.exp(-0.5 * (np.log(np.multiply.outer(_WAVELENGTHS, radii)) / _RADIAL_WIDTH) ** 2)
        self._bands = bands / (1 + (radii / _CUTOFF) ** (2 * _ORDER))
        directions = np.arange(_ORIENTATIONS) * math.pi / _ORIENTATIONS
        turns = (np.subtract.outer(directions, angles) + math.pi) % (2 * math.pi) - math.pi
        self._sectors = np.exp(-0.5 * (turns / _ANGULAR_WIDTH) ** 2)
        self._noise_gains = [_noise_gain(self._bands * sector) for sector in self._sectors]

    def congruency(self, plane: Floats) -> Floats:
        """From 0 to 1, where the waves of all lengths are in phase."""
        from scipy import fft

        spectrum = fft.fft2(plane)
        energy, amplitude = np.zeros((2, *plane.shape))
        for sector, noise_gain in zip(self._sectors, self._noise_gains, strict=True):
            responses = fft.ifft2(spectrum * sector * self._bands)
            sizes, total = np.abs(responses), responses.sum(axis=0)
            against_mean = responses * np.conj(total / (np.abs(total) + _TINY))
            in_phase = (against_mean.real - np.abs(against_mean.imag)).sum(axis=0)
            # Most of what the shortest wave sees is noise.
            noise_power = np.median(sizes[0] ** 2) / math.log(2)
            energy += np.maximum(in_phase - _NOISE_FLOOR * math.sqrt(noise_power * noise_gain), 0)
            amplitude += sizes.sum(axis=0)
        return np.asarray(np.divide(energy, amplitude, out=np.zeros_like(energy), where=amplitude > 0))


def _frequencies(length: int) -> Floats:
    """In the order of the transform. They reach a half for an odd length too."""
    return np.asarray(np.fft.fftfreq(length) * length / (length - length % 2), float)


def _noise_gain(filters: Floats) -> float:
    """The power of noise in the even part of all filters together, over that in the first."""
    together = np.fft.ifft2(filters.sum(axis=0)).real
    return float(together.size * np.square(together).sum() / np.square(filters[0]).sum())
