import os
import sys
from importlib.util import find_spec

_HAS_SCREEN = sys.platform != "linux" or "DISPLAY" in os.environ
collect_ignore_glob = [] if _HAS_SCREEN and find_spec("napari") and find_spec("PySide6") else ["*.py"]
