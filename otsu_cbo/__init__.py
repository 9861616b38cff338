"""Multi-level image thresholding by consensus-based optimisation, checked against the exact optimum."""

from . import optimize
from ._errors import InputError
from ._version import __version__

__all__ = ["InputError", "__version__", "optimize"]
