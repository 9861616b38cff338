from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")

SAMPLES = Path(__file__).parent.parent / "sample_images"


@pytest.fixture(autouse=True)
def _scratch_directory(tmp_path, monkeypatch):
    """Default outputs land in the test's own folder."""
    monkeypatch.chdir(tmp_path)
