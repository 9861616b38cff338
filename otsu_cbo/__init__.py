"""Multi-level image thresholding by consensus-based optimisation, checked against the exact optimum."""

import lazy_loader as _lazy_loader

# The public names are those of __init__.pyi. Each loads on first use, so a command pays only for what it runs.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
