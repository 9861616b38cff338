"""The compiled loops, if they were built and are not switched off."""

import importlib
import os
from typing import Any


def _load() -> Any:
    if os.environ.get("OTSU_CBO_NO_COMPILED", "0") not in ("", "0"):
        return None
    try:
        return importlib.import_module("._compiled", __package__)
    except ImportError:
        return None


compiled: Any = _load()
