"""The preset files that come with the package."""

from pathlib import Path

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("presets").glob("*.toml"))}
