"""Pickled `Segmentations` of 0.1.0 look for `Part` here."""

from .._pipeline.parts import Part

__all__ = ["Part"]
