"""The one-layer digit classifier: a linear map, ReLU, batch normalisation and softmax."""

import numpy as np
from scipy.special import log_softmax

from otsu_cbo._types import Array, Floats

from ._mnist import CLASSES, Digits

_VARIANCE_FLOOR = 1e-5


def parameter_count(digits: Digits) -> int:
    return CLASSES * (digits.images.shape[1] + 1)


def _activations(parameters: Floats, images: Array) -> Array:
    """Shape (candidates, classes, images). A candidate holds, class by class, the weights and then the bias."""
    rows = parameters.astype(np.float32).reshape(-1, images.shape[1] + 1)
    return np.maximum(rows[:, :-1] @ images.T + rows[:, -1:], 0).reshape(len(parameters), CLASSES, -1)


def _normalised(activations: Array, reference: Array) -> Array:
    spread = np.sqrt(reference.var(axis=2, keepdims=True) + _VARIANCE_FLOOR)
    return (activations - reference.mean(axis=2, keepdims=True)) / spread


def cross_entropy(parameters: Floats, batch: Digits) -> Array:
    """Each candidate's mean loss on the batch."""
    activations = _activations(parameters, batch.images)
    log_chances = log_softmax(_normalised(activations, activations), axis=1)
    return -log_chances[:, batch.labels, np.arange(len(batch.labels))].mean(axis=1)


def accuracy(point: Floats, training: Digits, test: Digits) -> float:
    """The share of test images classed correctly. Normalisation uses the training images, so nothing leaks."""
    scores = _normalised(_activations(point[None], test.images), _activations(point[None], training.images))
    return float((scores[0].argmax(axis=0) == test.labels).mean())
